"""Spell the paths of this machine's files with forward slashes, as URLs are spelt, on Windows too."""

import ntpath
import os
import re

RULES = os.path  # the tests put Windows's rules here

# Python and some programs put this before a long path. Its question mark would be taken for a wildcard.
_LONG_PATH_PREFIX = re.compile(r"^//\?/(UNC/)?", re.IGNORECASE)


def is_windows() -> bool:
    return RULES is ntpath


def is_path(address: str) -> bool:
    """Return whether an address is a path, and not a URL. "C://data" is a path on Windows."""
    return "://" not in address or (is_windows() and address.index("://") == 1)


def absolute(path: str, folder: str = "") -> str:
    """Return the one spelling of a path, such as "/data/x", "C:/data/x" or "//server/share/x".

    A relative path starts from `folder`, or else from the current folder.
    """
    path = RULES.join(folder, RULES.expanduser(path))
    if not is_windows():
        return RULES.abspath(path)
    # Windows PowerShell passes '.\my data\' to a program with a quote in place of the last backslash.
    path = path.removesuffix('"').replace("\\", "/")
    path = _LONG_PATH_PREFIX.sub(lambda prefix: "//" if prefix[1] else "", path)
    drive, rest = RULES.splitdrive(RULES.abspath(path).replace("\\", "/"))
    rest = rest.rstrip("/")
    return drive.upper() + (rest or "/") if drive.endswith(":") else drive + rest


def without_file_scheme(address: str) -> str:
    """Return the path in a file:// URL. Any other address is returned unchanged."""
    path = address.removeprefix("file://")
    if path == address or not is_windows():
        return path
    if on_a_drive := re.fullmatch(r"(?:localhost)?/?([A-Za-z]:.*)", path):
        return on_a_drive[1]
    return path if path.startswith(("/", "\\")) else f"//{path}"


def parent_of(path: str) -> str:
    """Return the folder that holds an absolute path. A root, a drive or a share is its own parent."""
    drive, rest = RULES.splitdrive(path)
    return drive + (rest.rpartition("/")[0] or "/")
