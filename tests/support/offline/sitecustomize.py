"""On the PYTHONPATH of every process that a test starts: stops any connection that would leave loopback."""

import gc
import os
import sys

# It shortens imports. The benchmarks also use this file, and must not have it.
if "TESTS_COLLECT_RARELY" in os.environ:
    gc.set_threshold(100_000)


def _refuse_outside(event, arguments):
    if event == "socket.connect" and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event == "socket.getaddrinfo":
        host = arguments[0]
    else:
        return
    host = host.decode() if isinstance(host, bytes) else host or ""
    if not (host in ("", "localhost", "::1", "::", "0.0.0.0") or host.startswith("127.")):
        raise OSError(f"tests stay on loopback, and {host} is not")


sys.addaudithook(_refuse_outside)
