"""Objects that wrap a function and remember things: numba's compiled code, a cache, and `np.vectorize`.

What they remember may come from values that have changed since. They therefore count as the function that
they wrap, and a snapshot wraps it anew.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from lmm.core.errors import InputError

_CACHED = type(functools.cache(len))


class Wrapper(NamedTuple):
    decorator: str
    options: dict[str, Any]
    function: Callable[..., Any]


def wrapper_of(value: Any) -> Wrapper | None:
    """Return how to make this object again, or None if it is not one of those wrappers."""
    if isinstance(value, _CACHED):
        return Wrapper("lru_cache", dict(value.cache_parameters()), value.__wrapped__)
    if isinstance(value, np.vectorize):
        options = {name: getattr(value, name) for name in ("otypes", "excluded", "signature")}
        return Wrapper("numpy.vectorize", options, value.pyfunc)
    kind = type(value)
    if not kind.__module__.startswith("numba.") or not hasattr(value, "__wrapped__"):
        return None
    if kind.__name__ == "CPUDispatcher":
        return Wrapper("numba.jit", dict(value.targetoptions), value.py_func)
    if kind.__name__ == "DUFunc":
        return Wrapper("numba.vectorize", {}, value.__wrapped__)
    raise InputError(
        f"A model cannot use numba's {kind.__name__}, because it keeps old values after they have changed. "
        f"Compile '{value.__wrapped__.__name__}' with numba.njit or numba.vectorize."
    )


_compiled: dict[str, Any] = {}  # by digest, so that a worker does not compile again for each task


def wrap_anew(wrapper: Wrapper, digest: str) -> Any:
    decorator, options, function = wrapper
    if decorator == "lru_cache":
        return functools.lru_cache(**options)(function)
    if decorator == "numpy.vectorize":
        return np.vectorize(function, **options)
    if digest not in _compiled:
        import numba

        compiler = numba.jit if decorator == "numba.jit" else numba.vectorize
        _compiled[digest] = compiler(**options)(function)
    return _compiled[digest]
