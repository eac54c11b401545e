import logging
import os
import runpy
import shutil
import tempfile
import uuid
from pathlib import Path

import pytest
import trustme
from hypothesis import HealthCheck, settings

from tests.support.processes import ROOT

pytest.register_assert_rewrite("tests.support.reference")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

OFFLINE = ROOT / "tests/support/offline"
TLS = Path(tempfile.mkdtemp(prefix="lmm-tls-"))


def _confine_to_loopback():
    # Before anything imports aiohttp, which reads the trusted certificates once.
    authority = trustme.CA()
    authority.cert_pem.write_to_path(TLS / "authority.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(TLS / "server.pem")
    for name in list(os.environ):
        if name.startswith(("AZURE_", "PC_SDK_", "LMM_", "PREFECT_", "DASK_")) or name.lower().endswith(
            "_proxy"
        ):
            del os.environ[name]
    os.environ.update(SSL_CERT_FILE=str(TLS / "authority.pem"), DO_NOT_TRACK="1")
    # An earlier value stays, so that the commands that tests start import the same lmm as the tests.
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(OFFLINE), os.environ.get("PYTHONPATH")]))
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the tests themselves fill the cores
    os.environ["TESTS_COLLECT_RARELY"] = "1"
    runpy.run_path(str(OFFLINE / "sitecustomize.py"))


_confine_to_loopback()


def pytest_unconfigure():
    shutil.rmtree(TLS)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("TESTS_SKIP_NOTHING"):
        report.outcome, report.longrepr = "failed", f"TESTS_SKIP_NOTHING is set. {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def tls():
    return TLS


@pytest.fixture(scope="session")
def shared():
    """Return the folder of real public data, which we may not distribute."""
    folder = ROOT.parent / "shared"
    if not (folder / "data").is_dir():
        pytest.skip(f"the real test data are not in {folder}")
    return folder


@pytest.fixture(scope="session")
def services(tmp_path_factory):
    """Azurite and the Planetary Computer, and the environment that leads every process to them."""
    import fsspec

    from tests.support.azurite import SOURCE_ACCOUNT, Azurite
    from tests.support.planetary import PlanetaryComputer

    with (
        Azurite(tmp_path_factory.mktemp("azurite") / "log", TLS / "authority.pem").running(
            TLS / "server.pem"
        ) as azurite,
        PlanetaryComputer(azurite).running() as planetary,
        pytest.MonkeyPatch.context() as patch,
    ):
        host = f"127.0.0.1:{azurite.port}/{SOURCE_ACCOUNT}"
        patch.setenv("PC_SDK_SAS_URL", f"{planetary.url}/token")
        patch.setenv("FSSPEC_ABFS_ACCOUNT_HOST", host)
        patch.setitem(fsspec.config.conf, "abfs", {"account_host": host})
        patch.setenv("LMM_STORAGE_CONNECTION_STRING", azurite.connection_string())
        yield planetary


@pytest.fixture
def planetary(services):
    from planetary_computer.sas import TOKEN_CACHE

    TOKEN_CACHE.clear()
    yield services
    services.reset()
    services.azurite.empty_source()


@pytest.fixture
def container(services):
    """The URL of a container, not yet made, in the user's account."""
    name = f"c{uuid.uuid4().hex}"
    yield f"abfs://{name}"
    services.azurite.delete_container(name)


@pytest.fixture(scope="session")
def cluster(services):
    """The settings that join two worker processes, for the tests that need tasks to travel."""
    import dask
    from distributed import LocalCluster

    from lmm.pipeline.clusters.local import worker_settings

    # It is idle for most of the tests, and would use 7% of a core to watch itself.
    quiet = {
        "distributed.admin.tick.interval": "1s",
        "distributed.admin.system-monitor.interval": "10s",
        "distributed.worker.memory.monitor-interval": "10s",
    }
    with dask.config.set(worker_settings() | quiet):
        running = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,
        )
    with running:
        yield {"kind": "existing", "address": running.scheduler_address}


@pytest.fixture(scope="session")
def pristine_archive(tmp_path_factory):
    from tests.support.archives import Archive

    return Archive(tmp_path_factory.mktemp("archive"))


@pytest.fixture
def archive(pristine_archive, tmp_path):
    return pristine_archive.copied_to(tmp_path / "archive")


@pytest.fixture
def hosted(archive, planetary):
    from tests.support.archives import HostedArchive

    return HostedArchive(archive, planetary)


@pytest.fixture
def job(archive, tmp_path):
    """Makes a small job of the archive as it then stands; keywords replace its keys."""
    from tests.support.archives import BOX, crossed

    def configure(catalog=None, **changes):
        return {
            "region": {"bbox": BOX},
            "scenarios": ["ssp126", "ssp585"],
            "source": {"kind": "cil", "catalog": catalog or archive.catalog()},
            "ensemble": crossed("Alpha", "Beta"),
            "output": str(tmp_path / "out"),
            **changes,
        }

    return configure


@pytest.fixture(scope="session")
def uganda(tmp_path_factory):
    """A synthetic run on Uganda's 648 cells, 2015 to 2030, and its configuration."""
    import lmm
    from lmm.demo.synthetic_archive import AROUND_UGANDA
    from tests.support.archives import Archive, crossed

    folder = tmp_path_factory.mktemp("uganda")
    config = {
        "source": {"catalog": Archive(folder / "archive", AROUND_UGANDA, years=range(2015, 2031)).catalog()},
        "region": "uganda",
        "ensemble": crossed("Alpha", "Beta"),
        "periods": [[2015, 2022], [2023, 2030]],
        "daily": "main",
        "output": str(folder / "out"),
    }
    return lmm.run(config), config


@pytest.fixture(scope="session")
def districts(tmp_path_factory):
    """A run on 36 synthetic districts, 2016 to 2021, with its configuration and its weather."""
    import lmm
    from tests.support.malaria import config_for, district_weather

    weather = district_weather()
    config = config_for(weather, tmp_path_factory.mktemp("districts"))
    return lmm.run(config), config, weather
