#!/usr/bin/env bash
# Installs the lowest version that pyproject.toml allows of each dependency, and runs a small job with them.
# The cloud extra is left out, because Prefect would raise the versions of lmm's own dependencies.
set -euo pipefail
cd "$(dirname "$0")/.."
environment=$(mktemp -d)
trap 'rm -rf "$environment"' EXIT

.venv/bin/uv venv --quiet --python .venv/bin/python "$environment"
install=(.venv/bin/uv pip install --quiet --python "$environment/bin/python")
"${install[@]}" --resolution lowest-direct --editable '.[geo,grib]'
"${install[@]}" --constraint requirements.txt hypothesis pytest trustme

# Another version of numba would overwrite the compiled kernels that the other tests use.
NUMBA_CACHE_DIR=$environment/numba "$environment/bin/pytest" -p no:cacheprovider tests/test_end_to_end.py "$@"
