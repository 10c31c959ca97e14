#!/bin/sh
# Build the source archive and the wheel into dist/. Then install the wheel in a new environment, and try it there.
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PYTHONPATH

"${PYTHON:-python3}" -m venv venv
venv/bin/pip install --quiet build
venv/bin/python -m build --quiet --outdir dist "$root"
venv/bin/pip install --quiet dist/*.whl
venv/bin/edge-ocr doctor demo --socket "$scratch/events.sock"
mkdir -p "$root/dist"
cp dist/* "$root/dist"
ls -l "$root/dist"
