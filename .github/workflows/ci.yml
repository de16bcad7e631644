name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    strategy:
      fail-fast: false
      matrix:
        include:
          - { script: .ci/run, python: "3.11" }
          - { script: .ci/run, python: "3.13" }
          - { script: .ci/run, python: "3.14" }
          - { script: .ci/run, python: "3.15" }
          - { script: .ci/oldest, python: "3.11" }
          - { script: .ci/package, python: "3.12" }
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: bash ${{ matrix.script }}
