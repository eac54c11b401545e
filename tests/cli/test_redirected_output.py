"""`lmm inspect FILE > job.yaml` in each shell, and that file as it is edited and saved on Windows."""

import io
import os
import shutil
import sys

import pytest
import yaml

from lmm.cli import job_commands
from lmm.config.ascii_yaml import as_ascii
from lmm.config.load import load_config
from lmm.core.errors import InputError
from lmm.storage.location import Location
from tests.support.files import csv, gauge_weather
from tests.support.processes import lmm_command
from tests.support.windows import use_windows_rules


def test_inspect_writes_utf8_where_python_would_write_cp1252(shared, tmp_path):
    shutil.copyfile(shared / "cases/inputs/inspect-cp1252/w.nc", tmp_path / "w.nc")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = lmm_command("inspect", "w.nc", cwd=tmp_path, env=environment, encoding="utf-8").stdout
    assert ("3 x 4 cells" if os.name == "nt" else "3 × 4 cells") in printed
    (tmp_path / "j.yaml").write_text(printed, "utf-8")
    planned = lmm_command("plan", "j.yaml", cwd=tmp_path)
    assert (planned.returncode, planned.stderr) == (0, "")


@pytest.mark.parametrize("code_page", ["cp437", "cp850", "cp1252"])
def test_a_path_survives_powershell(monkeypatch, tmp_path, code_page):
    (folder := tmp_path / "Données ጤና").mkdir()
    table = csv(gauge_weather(site=["Ségou"]), folder / "weather.csv")
    use_windows_rules(monkeypatch)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(pipe := io.BytesIO(), "cp1252", write_through=True))
    job_commands.inspect([str(table)])

    (tmp_path / "job.yaml").write_text(pipe.getvalue().decode(code_page), "utf-16")
    (entry,) = load_config(tmp_path / "job.yaml").source.datasets[0].temperature
    assert Location(entry.path).read() == table.read_bytes()


def test_ascii_changes_no_value_and_keeps_comments_readable():
    settings = {"a": ["C:\\José's 🦟\\x.nc", "plain", "2020"], "é": {"b": 'ጤና: "x" #1 ' * 30}}
    text = as_ascii("# Ségou, 3 × 4, 20 °C\n" + yaml.safe_dump(settings, allow_unicode=True) + "# ጤ\n")
    assert text.isascii()
    assert yaml.safe_load(text) == settings
    assert text.startswith("# Segou, 3 x 4, 20 degC\n")


def test_a_path_saved_by_notepad_as_ansi_is_read_with_a_warning(tmp_path, caplog):
    (tmp_path / "job.yaml").write_text("# 3 × 4\noutput: runs", "cp1252")
    load_config(tmp_path / "job.yaml")
    assert caplog.text == ""
    (tmp_path / "job.yaml").write_text("output: Ségou", "cp1252")
    assert load_config(tmp_path / "job.yaml").output == (tmp_path / "Ségou").as_posix()
    assert "read as Windows-1252" in caplog.text


@pytest.mark.parametrize(
    "path", [r"C:\new\table.csv", r"C:\Users\me", r"C:\data", r"runs\2030", r"D:\Lango", r"D:\_old"]
)
def test_backslashes_between_double_quotes_are_explained(monkeypatch, tmp_path, path):
    use_windows_rules(monkeypatch)
    (tmp_path / "job.yaml").write_text(f'output: "{path}"')
    with pytest.raises(InputError, match="single quotes or with forward slashes"):
        load_config(tmp_path / "job.yaml")
    for spelling in (f"'{path}'", path, '"{}"'.format(path.replace("\\", "\\\\"))):
        (tmp_path / "job.yaml").write_text(f"output: {spelling}")
        assert load_config(tmp_path / "job.yaml").output.endswith(path.replace("\\", "/"))
