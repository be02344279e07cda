name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # Tests run the released commit, and install from this repository's git URL.
          persist-credentials: false
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11" # The lowest that we declare, which tests/release/test_lowest.py needs.
      - uses: mamba-org/setup-micromamba@v2 # For conda-forge's Mosquitto.
        with:
          init-shell: none
      - run: bash .ci/run
