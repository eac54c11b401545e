"""Climate data, each kind turned into one daily form. A new source is one module and one entry here."""

from collections.abc import Callable
from typing import Any

from lmm.sources.cil.archive import CilArchive
from lmm.sources.files.users_files import UsersFiles
from lmm.sources.series import Source

# Each takes its section of the configuration, and whether missing data are to be masked.
SOURCES: dict[str, Callable[[Any, bool], Source]] = {"cil": CilArchive, "files": UsersFiles}
