import pytest

import lmm
from lmm.demo.synthetic_archive import AROUND_UGANDA
from tests.support.archives import Archive, crossed
from tests.support.malaria import config_for, district_weather


@pytest.fixture(scope="package")
def uganda(tmp_path_factory):
    """A synthetic run on Uganda's 648 cells, 2015 to 2030, and its configuration."""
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


@pytest.fixture(scope="package")
def districts(tmp_path_factory):
    """A run on 36 synthetic districts, 2016 to 2021, with its configuration and its weather."""
    weather = district_weather()
    config = config_for(weather, tmp_path_factory.mktemp("districts"))
    return lmm.run(config), config, weather
