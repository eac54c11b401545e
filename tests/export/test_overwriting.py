"""No command overwrites a file that lmm did not write, and a replaced output leaves nothing stale."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import shapely

import lmm
from lmm.cli.app import app
from lmm.report import run_page, technical_page
from lmm.storage.location import Location
from lmm.storage.output_folder import RECORD, OutputFolder
from tests.compatibility.kept import files_in
from tests.support import adjustment_data, planted
from tests.support.figures import in_draft
from tests.support.processes import lmm_command
from tests.support.zones import geojson

ZONES = [("West", shapely.box(29.5, 0, 31, 2)), ("East", shapely.box(31, 0, 32.5, 2))]
FORMATS = ("csv", "netcdf", "geotiff", "dhis2")


@pytest.fixture(scope="module")
def pristine(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    weathers = {
        (model, "ssp585"): planted.weather(years=(2001, 2002), **adjustment_data.GRID) for model in "AB"
    }
    config = planted.config(folder, weathers, alternatives=[])
    (folder / "job.yaml").write_text(json.dumps(config, default=str))
    (folder / "cases.csv").write_text("district,cases\nWest,3\n")
    geojson(folder / "zones.geojson", ZONES)
    lmm.run(config, progress=False).mts.r0_mean.to_netcdf(folder / "derived.nc")
    return folder


@pytest.fixture
def folder(pristine, tmp_path):
    """A copy, so the paths in its manifest no longer lead to its inputs."""
    return shutil.copytree(pristine, tmp_path / "study")


def report(folder, to="page", **options):
    with in_draft() as patch:
        patch.setattr(technical_page, "SECTIONS", (technical_page.zones, technical_page.evidence))
        run_page.write_report(lmm.Statistics(folder / "out", **options), str(folder / to))
    return set(files_in(folder / to)) - {RECORD}


@pytest.mark.parametrize("format", FORMATS)
def test_an_export_replaces_no_other_file(folder, format):
    (folder / "link.nc").symlink_to("A_ssp585.nc")
    report(folder, zones=folder / "zones.geojson")
    (folder / "page" / RECORD).unlink()  # as in a report of release 0.2.0
    statistics, before = lmm.Statistics(folder / "out", zones=folder / "zones.geojson"), files_in(folder)
    patterns = [
        "*.nc",
        "*.*json",
        "*.yaml",
        "*.csv",
        "out/*.json",
        "out/*/*.json",
        "page/*.html",
        "page/tables/*",
    ]
    targets = [file for pattern in patterns for file in folder.glob(pattern)]
    (store,) = folder.glob("out/run-*/mts.zarr")
    assert len(targets) > 14
    for target in (*targets, store / "r0_mean/0.0.0.0.0", store / "new", folder / "out"):
        with pytest.raises(lmm.InputError, match="`to`"):
            statistics.export(format, target)
    assert files_in(folder) == before


def test_the_command_refuses_with_exit_code_2(pristine):
    done = lmm_command("export", pristine / "out", "--format", "netcdf", "--to", pristine / "A_ssp585.nc")
    assert (done.returncode, "is an input of this run" in done.stderr) == (2, True)


def test_any_export_replaces_an_earlier_one_and_its_metadata(folder):
    statistics, target = lmm.Statistics(folder / "out"), folder / "exports/result"
    target.parent.mkdir()
    target.touch()
    for format in (*FORMATS, *reversed(FORMATS)):
        statistics.export(format, target)
        assert set(files_in(target.parent)) == (
            {"result", "result-metadata.json"} if format == "dhis2" else {"result"}
        )
    assert pd.read_csv(target).zone[0] == "whole region"


def test_dhis2_writes_neither_file_if_the_metadata_would_replace_a_users(folder):
    (folder / "values-metadata.json").write_text('{"dataSets": []}')
    with pytest.raises(lmm.InputError, match="values-metadata.json exists"):
        lmm.Statistics(folder / "out").export("dhis2", folder / "values.csv")
    assert not (folder / "values.csv").exists()


def test_chap_leaves_no_stale_member_and_keeps_a_table_with_the_users_cases(folder):
    statistics, chap = lmm.Statistics(folder / "out"), folder / "chap"
    statistics.export("chap", chap)
    shutil.copy(chap / "ssp585_B.csv", chap / "my_copy.csv")
    statistics.export("chap", chap, member="A")
    assert set(files_in(chap)) == {"my_copy.csv", "ssp585_A.csv", "ssp585_A.geojson"}

    pd.read_csv(chap / "ssp585_A.csv").assign(disease_cases=7).to_csv(chap / "ssp585_A.csv", index=False)
    before = files_in(chap)
    with pytest.raises(lmm.InputError, match="holds ssp585_A.csv"):
        statistics.export("chap", chap)
    assert files_in(chap) == before
    statistics.export("chap", chap, member="B")
    assert before.items() < files_in(chap).items()


@pytest.mark.parametrize("name", ["index.html", "tables/zones.csv", "figures/zones-map.png"])
def test_a_report_replaces_no_file_of_the_users(folder, name):
    (mine := folder / "page" / name).parent.mkdir(parents=True)
    mine.write_text("mine")
    with pytest.raises(lmm.InputError, match=f"holds {name}, which lmm did not write"):
        report(folder, zones=folder / "zones.geojson")
    assert files_in(folder / "page") == {name: b"mine"}


@pytest.mark.parametrize("has_record", [True, False])
def test_a_report_removes_its_stale_files_and_no_others(folder, has_record):
    assert "figures/zones-map.pdf" in report(folder, zones=folder / "zones.geojson")
    (folder / "page/tables/notes.csv").write_text("mine")
    if not has_record:
        (folder / "page" / RECORD).unlink()
    assert report(folder) == report(folder, "fresh") | {"tables/notes.csv"}


def test_a_table_that_the_user_has_edited_is_the_users(folder):
    report(folder, zones=folder / "zones.geojson")
    (edited := folder / "page/tables/zones.csv").write_text("edited")
    with pytest.raises(lmm.InputError, match="edited since"):
        report(folder, zones=folder / "zones.geojson")
    report(folder)
    assert edited.read_text() == "edited"


@pytest.mark.parametrize("command", ["compare", "validate", "calibrate", "sensitivity"])
def test_every_command_that_writes_a_folder_refuses(pristine, tmp_path, command):
    name = {"calibrate": "calibrated.yaml", "sensitivity": "tables/sobol.csv"}.get(command, "index.html")
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    output, config, cases = (str(pristine / part) for part in ("out", "job.yaml", "cases.csv"))
    arguments = {
        "compare": [output, output],
        "validate": [output, cases],
        "calibrate": [config, cases],
        "sensitivity": [
            config,
            "--samples",
            "8",
            "--set",
            f"output={tmp_path.parent / 'sensitivity-output'}",
        ],
    }
    with in_draft(), pytest.raises(lmm.InputError, match=f"holds {name}"):
        app([command, *arguments[command], "--to", str(tmp_path)], standalone_mode=False)
    assert files_in(tmp_path) == {name: b"mine"}


def test_a_run_keeps_a_users_file_that_has_its_pointers_name(tmp_path):
    (mine := tmp_path / "latest.json").write_text('{"cases": 3}')
    with pytest.raises(lmm.InputError, match="latest.json was not written by lmm"):
        planted.run(tmp_path, planted.weather(years=(2001, 2001)), output=tmp_path)
    assert (mine.read_text(), list(tmp_path.glob("run-*"))) == ('{"cases": 3}', [])


def write(folder, files, kind="page", inputs=()):
    with OutputFolder(Location(str(folder)), kind, inputs).replacing() as staging:
        for name, data in files.items():
            (staging / name).write(data)


def test_an_input_stays_even_if_lmm_wrote_it(tmp_path):
    write(tmp_path, {"a": b"1", "b": b"1"})
    with pytest.raises(lmm.InputError, match="is an input"):
        write(tmp_path, {"a": b"2"}, inputs=[f"{tmp_path}/a#layer"])
    write(tmp_path, {"c": b"2"}, inputs=[f"{tmp_path}/a"])
    assert set(files_in(tmp_path)) == {RECORD, "a", "c"}


def test_an_interrupted_replacement_can_be_done_again(tmp_path, monkeypatch):
    write(tmp_path, {"a": b"1", "b": b"1", "stale": b"1"})
    write(tmp_path, {"other": b"1"}, kind="chap")
    write_file = Location.write

    def fail_at_b(file, data):
        if Path(file.url) == tmp_path / "b":
            raise OSError("The disk is full.")
        write_file(file, data)

    with monkeypatch.context() as patch:
        patch.setattr(Location, "write", fail_at_b)
        with pytest.raises(OSError, match="full"):
            write(tmp_path, {"a": b"2", "b": b"2"})
    write(tmp_path, {"a": b"3", "b": b"3"})
    assert files_in(tmp_path) | {RECORD: b""} == {RECORD: b"", "a": b"3", "b": b"3", "other": b"1"}


def test_a_record_cannot_lead_outside_its_folder(tmp_path):
    write(tmp_path, {"a": b"1"})
    record = (tmp_path / RECORD).read_text().replace('"a"', '"../a"')
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner" / RECORD).write_text(record)
    write(tmp_path / "inner", {"b": b"1"})
    assert (tmp_path / "a").exists()


def test_in_blob_storage_too(container):
    write(f"{container}/page", {"tables/a": b"1", "b": b"1"})
    (Location(container) / "page/mine").write(b"mine")
    write(f"{container}/page", {"b": b"2"})
    with pytest.raises(lmm.InputError, match="holds mine"):
        write(f"{container}/page", {"mine": b"2"})
    assert set((Location(container) / "page").sizes()) == {RECORD, "b", "mine"}
