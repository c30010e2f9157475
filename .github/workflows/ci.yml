name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    shell: bash

jobs:
  linux:
    name: Linux, every check
    runs-on: ubuntu-latest
    timeout-minutes: 120
    # Debian packages QGIS and Chromium, while Ubuntu's Chromium is a snap. `--init` reaps what the tests kill.
    container:
      image: debian:12
      options: --init --shm-size 1g
    steps:
      - name: Install Git and Python
        run: |
          apt-get update
          apt-get install --yes ca-certificates git python3 python3-venv
          git config --global --add safe.directory '*'
      - uses: actions/checkout@v5
        with:
          # The tests of compatibility run the released commits.
          fetch-depth: 0
          persist-credentials: false
      - run: .ci/run

  macos:
    name: macOS
    runs-on: macos-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.13"
      - run: make install
      - name: Install PostGIS with no administrator rights
        run: |
          .venv/bin/ciclovias db install --user
          # The tests have homes of their own, and find the programs on PATH.
          find "$CICLOVIAS_HOME/programs" -maxdepth 2 -name bin >> "$GITHUB_PATH"
        env:
          CICLOVIAS_HOME: ${{ runner.temp }}/ciclovias
      - run: make lint docs
      - run: make demo
      # With CI set, a test fails if a program such as QGIS is missing. Here it is skipped.
      - run: CI='' make test

  windows:
    name: Windows
    runs-on: windows-2025
    timeout-minutes: 60
    env:
      # It must suit the runner's own PostgreSQL, which is in PGROOT.
      POSTGIS_BUNDLE: https://download.osgeo.org/postgis/windows/pg17/archive/postgis-bundle-pg17-3.6.2x64.zip
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - run: choco install make --no-progress
      - name: Unzip PostGIS over PostgreSQL
        run: |
          cd "$RUNNER_TEMP"
          curl --fail --location --output postgis.zip "$POSTGIS_BUNDLE"
          7z x postgis.zip
          cp --recursive postgis-bundle-*/. "$(cygpath "$PGROOT")"
          echo "CICLOVIAS_POSTGRES=$PGROOT" >> "$GITHUB_ENV"
      - run: make install PYTHON=python
      - run: make demo
      - run: CI='' make test
      # These are slow, and `make test-windows` runs them only under Wine.
      - run: CI='' make test-slow TESTS=tests/whole_product/test_windows.py
