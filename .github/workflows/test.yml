# Tests that need the real data in ../shared are skipped here, because those data are not distributed.
# So are those that need the programs of `make tools`, except Node.js and kubectl, which the runner has.
name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    # This runner image includes Chromium, which the tests of the report need.
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      # The full-disk test mounts a small file system in a user namespace, which Ubuntu restricts by default.
      - name: Allow user namespaces on this runner
        run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
      - run: make test docs

  lowest-versions:
    runs-on: ubuntu-24.04
    timeout-minutes: 15
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: make test-lowest

  # Most other tests need programs or signals that only Linux has.
  laptops:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: windows-2025, scripts: .venv\Scripts\ }
          - { system: macos-15, scripts: .venv/bin/ }
    runs-on: ${{ matrix.system }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: python -m venv .venv
      - name: Install without make, as the README says
        run: ${{ matrix.scripts }}python -m pip install --constraint requirements.txt ".[geo,grib]" hypothesis pytest trustme
      - run: >-
          ${{ matrix.scripts }}pytest
          tests/test_end_to_end.py tests/storage/test_windows_paths.py tests/cli/test_redirected_output.py
      - run: ${{ matrix.scripts }}lmm demo
