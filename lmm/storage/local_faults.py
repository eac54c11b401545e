"""Wait out or explain the failures of a local disk. Most of them happen only on Windows."""

import time
from collections.abc import Callable

from lmm.storage.local_paths import is_windows

_SECONDS_BEFORE_RETRIES = (0.01, 0.05, 0.2, 0.5, 1.0)
_LONGEST_WINDOWS_PATH = 259
_LONGEST_WINDOWS_FOLDER = 247
_FORBIDDEN_ON_WINDOWS = '<>:"|?*'


def once_released(change: Callable[[], object]) -> None:
    """Replace or delete a file, and try again for two seconds if Windows refuses.

    It refuses while the file is open elsewhere, and virus scanners open each new file for a moment.
    """
    for seconds in _SECONDS_BEFORE_RETRIES if is_windows() else ():
        try:
            change()
            return
        except PermissionError:
            time.sleep(seconds)
    change()


def fix_for_local_failure(path: str, error: Exception) -> str:
    if is_windows():
        if set(path[len("C:") :]) & set(_FORBIDDEN_ON_WINDOWS):
            return f"On Windows, a name must not hold any of {' '.join(_FORBIDDEN_ON_WINDOWS)}. Change it."
        if isinstance(error, PermissionError):
            return (
                "If it is open in Excel or another program, close it there. Otherwise check its permissions. "
                "Then run again."
            )
        # The path that failed may be that of the unfinished file, which has another name.
        if max(len(path), len(str(getattr(error, "filename", "")))) > _LONGEST_WINDOWS_FOLDER:
            return (
                f"Windows limits a path to {_LONGEST_WINDOWS_PATH} characters. Use a folder with a short "
                "path, such as C:/lmm."
            )
    return "Check the path, its permissions and the free space, then run again to resume."
