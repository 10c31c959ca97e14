#!/bin/sh
# Set up .venv if need be, then run edge-ocr with the given arguments.
set -eu
. "$(dirname "$0")/venv.sh"
prepare .venv "[web]"
exec "$bin/edge-ocr" "$@"
