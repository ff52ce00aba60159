#!/usr/bin/env bash
# Runs the tests on the lowest versions that pyproject.toml allows. This one needs uv.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
uv venv --quiet --python 3.11 "$work/env"
export VIRTUAL_ENV="$work/env"
uv pip compile pyproject.toml --quiet --extra parquet --resolution lowest-direct --output-file "$work/pins"
uv pip install --quiet --requirement "$work/pins" --editable ".[dev]"
# Old libraries warn of each other's deprecations, and pydantic's schema differs by version.
"$work/env/bin/python" -m pytest -n auto --dist loadgroup -W ignore::DeprecationWarning \
    --deselect tests/config/test_config.py::test_the_schema_is_current "$@"
