name: Test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    name: Linux on ${{ matrix.runner }} ${{ matrix.mode }}
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
        mode: ["", "--oldest"]
    runs-on: ${{ matrix.runner }}
    # Raspberry Pi OS is Debian, and Ubuntu's chromium package is only a stub for a snap.
    container: python:3.11-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - run: tools/test.sh ${{ matrix.mode }}

  desktop:
    name: Quick tests on ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        runner: [macos-latest, windows-latest]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 30
    defaults:
      run:
        shell: bash
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - name: Install the font that the tests draw with
        if: runner.os == 'macOS'
        run: brew install --cask font-dejavu
      - name: Install the font that the tests draw with
        if: runner.os == 'Windows'
        run: choco install dejavufonts --yes --no-progress
      - run: tools/test.sh --quick
        env:
          PYTHON: python
