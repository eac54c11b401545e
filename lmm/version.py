"""Which lmm this is."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.2.0"

_WITHOUT_EFFECT_ON_RUNS = ("arrays", "cli", "demo", "report", "study")


@cache
def edition() -> str:
    """The version, and a digest of the code that decides what a run holds.

    It is part of a run's name. Results may change between two commits of one version, and nobody has to
    remember to say so.
    """
    package, digest = Path(__file__).parent, hashlib.sha256()
    for name in sorted(file.relative_to(package).as_posix() for file in package.rglob("*.py")):
        is_hidden = "/." in f"/{name}"  # such as an editor's copies
        if not is_hidden and name.partition("/")[0] not in _WITHOUT_EFFECT_ON_RUNS:
            digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__}+{digest.hexdigest()[:12]}"
