"""Windows's rules for paths, on any system."""

import ntpath
import os
from pathlib import Path
from types import SimpleNamespace

import fsspec.implementations.local

from lmm.storage import local_paths


def use_windows_rules(monkeypatch):
    monkeypatch.setattr(local_paths, "RULES", ntpath)


def windows_folder(monkeypatch, tmp_path):
    """Return an empty folder on a drive, as a path that Python can open on this system.

    Elsewhere than on Windows, the drive is a folder named "C:" in the current folder.
    """
    if os.name == "nt":
        return tmp_path
    use_windows_rules(monkeypatch)
    monkeypatch.setattr(fsspec.implementations.local, "os", SimpleNamespace(**vars(os) | {"sep": "\\"}))
    monkeypatch.chdir(tmp_path)
    (folder := Path("C:/my data")).mkdir(parents=True)
    return folder


def typed(path):
    """Return a path as a user of Windows types it."""
    return str(path).replace("/", "\\")
