"""A digest of a function: of its code, and of every value and function that it refers to.

A pickle would not do. It holds only the name of a function that can be imported, and it changes with the
line numbers and with the session of a notebook.
"""

import copyreg
import dis
import hashlib
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from lmm.models.defined.wrappers import wrapper_of

_SCALARS = (type(None), bool, int, float, complex, str, bytes)


class Fingerprint:
    """Holds the digest of a value, and the user's modules that it needs.

    A user's module counts as a whole. An installed library counts by its version, or without one by its
    files. A function of a library also counts by its own file.
    """

    def __init__(self, value: Any) -> None:
        self.users_modules: dict[str, ModuleType] = {}
        self._hash = hashlib.sha256()
        self._seen: dict[int, tuple[int, Any]] = {}  # with each value, so that its id is not reused
        self._add(value)
        self.digest = self._hash.hexdigest()[:16]

    def _add(self, value: Any) -> None:
        if type(value) in _SCALARS:
            self._hash.update(f"{value!a};".encode())
        elif type(value) is tuple:
            self._add_all("tuple", value)
        elif id(value) in self._seen:
            self._add(f"as number {self._seen[id(value)][0]}")
        else:
            self._seen[id(value)] = len(self._seen), value
            self._add_object(value)

    def _add_all(self, kind: str, values: Any) -> None:
        self._add(kind)
        for value in values:
            self._add(value)
        self._add("end")

    def _add_object(self, value: Any) -> None:
        if type(value) is list:
            self._add_all("list", value)
        elif type(value) is dict:
            self._add_all("dict", value.items())
        elif type(value) in (set, frozenset):  # their order differs between processes
            self._add_all("set", sorted(Fingerprint(member).digest for member in value))
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            self._add((str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()))
        elif isinstance(value, CodeType):
            arguments = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
            self._add((value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, arguments))
        elif isinstance(value, FunctionType):
            self._add_function(value)
        elif isinstance(value, ModuleType):
            self._add_module(value)
        elif isinstance(value, type):
            self._add_class(value)
        else:
            self._add(_parts_of(value))

    def _add_function(self, function: FunctionType) -> None:
        code, namespace = function.__code__, function.__globals__
        self._add((code, function.__defaults__, function.__kwdefaults__, vars(function)))
        for cell in function.__closure__ or ():
            try:
                self._add(cell.cell_contents)
            except ValueError:
                self._add("unset")
        if self._is_users(namespace):
            instructions = list(_instructions_of(code))
            for name in _names(instructions, "LOAD_GLOBAL", "LOAD_NAME"):
                self._add((name, namespace.get(name)))
            self._add_all("imports", map(sys.modules.get, _names(instructions, "IMPORT_NAME")))
        else:
            file = Path(namespace.get("__file__") or "")
            self._add((_release_of(namespace["__name__"]), file.read_bytes() if file.is_file() else None))

    def _add_module(self, module: ModuleType) -> None:
        contents = vars(module)
        if self._is_users(contents):
            names = sorted(name for name in contents if not name.startswith("__"))
            self._add_all("module", [(name, contents[name]) for name in names])
        else:
            self._add(_release_of(module.__name__))

    def _add_class(self, kind: type) -> None:
        module = sys.modules.get(kind.__module__)
        if module and not self._is_users(vars(module)):
            self._add((kind.__qualname__, _release_of(kind.__module__)))
            return
        members = []
        for name, member in vars(kind).items():
            if isinstance(member, FunctionType) or not name.startswith("__"):
                members.append((name, member))
        self._add_all("class", [kind.__bases__, *members])

    def _is_users(self, namespace: Mapping[str, Any]) -> bool:
        """Return whether these are the contents of a notebook, a script or a module that is not installed."""
        name, file = namespace.get("__name__", "__main__"), namespace.get("__file__")
        if name == "__main__":
            return True
        if name in sys.builtin_module_names or name.partition(".")[0] == "lmm" or _is_installed(file):
            return False
        if name in sys.modules:
            self.users_modules[name] = sys.modules[name]
        return True


def _is_installed(file: str | None) -> bool:
    if not file:
        return False
    path = Path(file)
    is_packaged = bool({"site-packages", "dist-packages"} & set(path.parts))
    return is_packaged or path.suffix != ".py" or path.is_relative_to(sysconfig.get_path("stdlib"))


def _release_of(module_name: str) -> tuple[str, str]:
    name = module_name.partition(".")[0]
    if name not in sys.modules or name in sys.stdlib_module_names or name == "__main__":
        return module_name, ""
    contents = vars(sys.modules[name])
    if "__version__" in contents:
        return module_name, str(contents["__version__"])
    files = [Path(contents["__file__"])] if contents.get("__file__") else []
    for folder in contents.get("__path__", ()):
        files += sorted(Path(folder).rglob("*.py"))
    source = b"".join(file.read_bytes() for file in files if file.is_file())
    return module_name, hashlib.sha256(source).hexdigest()


def _instructions_of(code: CodeType) -> Iterator[dis.Instruction]:
    """Yield the instructions of the code, and of the functions and comprehensions within it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions_of(constant)


def _names(instructions: list[dis.Instruction], *operations: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(step.argval for step in instructions if step.opname in operations))


def _parts_of(value: Any) -> Any:
    """Return the values that define an object. For most objects, they are those that pickle would store."""
    if isinstance(value, staticmethod | classmethod):
        return value.__func__
    if isinstance(value, property):
        return value.fget
    if wrapper := wrapper_of(value):
        return tuple(wrapper)
    try:
        reduce = copyreg.dispatch_table.get(type(value))
        parts = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:  # if the function needs it, then pickling the function reports it
        return type(value).__name__
    if isinstance(parts, str):
        return parts, _release_of(getattr(value, "__module__", None) or "builtins")
    return tuple(list(part) if isinstance(part, Iterator) else part for part in parts)
