import os
import posixpath

import pytest

import lmm
from lmm.cli.options import as_mapping
from lmm.config.load import load_config
from lmm.storage import local_faults
from lmm.storage.location import Location, StorageError
from tests.support.files import GRID, gauge_weather, netcdf
from tests.support.windows import typed, use_windows_rules, windows_folder


@pytest.fixture
def folder(monkeypatch, tmp_path):
    return windows_folder(monkeypatch, tmp_path)


@pytest.mark.parametrize(
    ("given", "url", "parent"),
    [
        (r"C:\data\x.nc", "C:/data/x.nc", "C:/data"),
        (r"c:\data/old\..\x.nc", "C:/data/x.nc", "C:/data"),
        ("C:\\data\\", "C:/data", "C:/"),
        ("C://data", "C:/data", "C:/"),
        ("C:\\", "C:/", "C:/"),
        (r'C:\my data"', "C:/my data", "C:/"),
        (r"~\x.nc", "D:/Users/Amina/x.nc", "D:/Users/Amina"),
        (r"\\server\share\x.nc", "//server/share/x.nc", "//server/share"),
        ("\\\\server\\share\\", "//server/share", "//server/share"),
        (r"\\?\C:\data\x.nc", "C:/data/x.nc", "C:/data"),
        (r"\\?\UNC\server\share\x.nc", "//server/share/x.nc", "//server/share"),
        ("file:///C:/data/x.nc", "C:/data/x.nc", "C:/data"),
        (r"file://C:\data\x.nc", "C:/data/x.nc", "C:/data"),
        ("file://server/share/x.nc", "//server/share/x.nc", "//server/share"),
        ("file:////server/share/x.nc", "//server/share/x.nc", "//server/share"),
        ("abfs://box/out/", "abfs://box/out", "abfs://box"),
    ],
)
def test_a_windows_path_has_one_spelling(monkeypatch, given, url, parent):
    use_windows_rules(monkeypatch)
    monkeypatch.setenv("USERPROFILE", r"D:\Users\Amina")
    location = Location(given)
    assert (location.url, location.parent.url) == (url, parent)
    assert (location / "a").url == f"{url.rstrip('/')}/a"
    assert (location / "a").parent == location
    assert (location / "a").is_local == (not url.startswith("abfs"))


@pytest.mark.parametrize(
    ("given", "url", "parent"),
    [("/data/a\\b", "/data/a\\b", "/data"), ("file:///C:/x", "/C:/x", "/C:"), ("/x/", "/x", "/")],
)
def test_other_systems_keep_backslashes_and_colons(monkeypatch, given, url, parent):
    monkeypatch.setattr("lmm.storage.local_paths.RULES", posixpath)
    assert (Location(given).url, Location(given).parent.url) == (url, parent)


def test_files_on_a_drive_are_written_listed_and_matched(folder):
    root = Location(typed(folder / "déjà [1]"))
    (file := root / "sub/t_1.nc").write(b"0123456789")
    assert (folder / "déjà [1]/sub/t_1.nc").read_bytes() == b"0123456789"
    assert (file.name, file.parent.name, root.children()) == ("t_1.nc", "sub", ["sub"])
    assert list(root.files()) == list(root.sizes()) == ["sub/t_1.nc"]
    assert Location(typed(folder / "déjà [1]/*/t_*.nc")).matches() == [file]
    root.remove_folder()
    assert root.matches() == []


def test_a_job_runs_on_a_drive_and_resumes_under_another_spelling(folder):
    netcdf(gauge_weather(730, **GRID), folder / "weather.nc")

    def run(spell):
        files = dict.fromkeys(("temperature", "precipitation"), spell(folder / "*.nc"))
        source = {"kind": "files", "datasets": [{"model": "mine", "scenario": "observed", **files}]}
        return lmm.run({"source": source, "alternatives": [], "output": spell(folder / "out")})

    results = run(typed)
    assert results.path.rpartition("/")[0] == (folder / "out").as_posix()
    assert lmm.open_results(typed(folder / "out")).mts.r0_mean.notnull().all()
    assert run(lambda path: path.as_posix()).manifest == results.manifest


def test_paths_in_a_configuration_are_spelt_as_locations_are(monkeypatch):
    use_windows_rules(monkeypatch)
    config = load_config({"output": r"c:\runs\new"}, {"cache": r"\\server\share\cache"})
    assert (config.output, config.cache) == ("C:/runs/new", "//server/share/cache")


def test_an_equals_sign_in_a_folders_name_does_not_make_a_key():
    assert as_mapping([r"C:\year=2020\people.tif"]) == {"": r"C:\year=2020\people.tif"}
    assert as_mapping([r"ssp585:2050=C:\people.tif"]) == {"ssp585:2050": r"C:\people.tif"}


def refuse_replacing(monkeypatch, errors):
    """Make the next calls of `os.replace` fail with these errors."""
    replace = os.replace

    def refusing(*paths):
        if errors:
            raise errors.pop()
        replace(*paths)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(local_faults, "_SECONDS_BEFORE_RETRIES", (0, 0))


def test_a_file_that_is_open_for_a_moment_is_replaced(folder, monkeypatch):
    refuse_replacing(monkeypatch, [PermissionError(13, "Access is denied")] * 2)
    Location(typed(folder / "a.xlsx")).write(b"new")
    assert (folder / "a.xlsx").read_bytes() == b"new"


@pytest.mark.parametrize(
    ("name", "error", "fix"),
    [
        ("a.xlsx", PermissionError(13, "Access is denied"), "open in Excel"),
        ("12:30.xlsx", OSError(22, "Invalid argument"), "must not hold any of"),
        ("a" * 250, FileNotFoundError(2, "No such file or directory"), "259 characters"),
    ],
    ids=["open", "forbidden", "long"],
)
def test_what_windows_refuses_is_explained(folder, monkeypatch, name, error, fix):
    refuse_replacing(monkeypatch, [error] * 3)
    with pytest.raises(StorageError, match=fix):
        Location(typed(folder / name)).write(b"new")
    assert list(folder.iterdir()) == []
