"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any

import numba

# Serial and nogil, because Dask supplies the parallelism. Without fastmath NaN keeps its meaning, and
# vector and scalar code round alike, so a result depends on neither the tiling nor the processor.
# The "numpy" error model drops the zero-division checks that would stop loops from vectorising.
# Kernels allocate nothing, so they can do without reference counts, which cost 50 ns a member and day.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}

kernel: Callable[[Any], Any] = numba.njit(nogil=True, cache=True, **_OPTIONS)
inline: Callable[[Any], Any] = numba.njit(inline="always", **_OPTIONS)
