"""A copy of a function as it is now, which a worker can load without the user's notebook or files."""

import io
import platform
from collections.abc import Callable
from typing import Any, NamedTuple

import cloudpickle

from lmm.core.errors import InputError, first_line
from lmm.models.defined.fingerprint import Fingerprint
from lmm.models.defined.wrappers import wrap_anew, wrapper_of

MAX_BYTES = 50_000_000


class Snapshot(NamedTuple):
    name: str  # of the model
    pickled: bytes
    digest: str
    python: str

    @classmethod
    def of(cls, name: str, function: Callable[..., Any]) -> "Snapshot":
        fingerprint = Fingerprint(function)
        # Otherwise a worker would import the user's module, which it may lack or have in another state.
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [module for key, module in fingerprint.users_modules.items() if key not in registered]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        file = io.BytesIO()
        try:
            _Pickler(file).dump(function)
        except Exception as error:
            raise InputError(
                f"The function of the model '{name}' cannot be sent to a worker: {first_line(error)}. Let it "
                "use only numbers, arrays and other functions. Read any file first, and use its values."
            ) from None
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
        if len(pickled := file.getvalue()) > MAX_BYTES:
            raise InputError(
                f"The function of the model '{name}' uses {len(pickled) / 1e6:,.0f} MB of values, and the "
                f"limit is {MAX_BYTES / 1e6:.0f} MB. Let it refer only to the values that it needs."
            )
        return cls(name, pickled, fingerprint.digest, _python())

    def load(self) -> Callable[..., Any]:
        if self.python != _python():  # its bytecode could crash this process
            raise InputError(
                f"The model '{self.name}' was defined in Python {self.python}, and the workers have "
                f"{_python()}. Use the same version on both sides."
            )
        try:
            return cloudpickle.loads(self.pickled)
        except Exception as error:
            raise InputError(
                f"The workers cannot load the function of the model '{self.name}': {first_line(error)}. "
                "Install the packages that it uses on the workers too."
            ) from None


class _Pickler(cloudpickle.Pickler):
    """Its pickles share no state with the user's objects, even in the process that has them."""

    def reducer_override(self, value: Any) -> Any:
        if wrapper := wrapper_of(value):
            return wrap_anew, (wrapper, Fingerprint(value).digest)
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2:
            # With its tracking id, loading would give the user's own class methods with frozen globals.
            make_class, (*arguments, _tracking_id, extra), *state = reduced
            return make_class, (*arguments, None, extra), *state
        return reduced


def _python() -> str:
    return ".".join(platform.python_version_tuple()[:2])
