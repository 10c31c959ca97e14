#!/bin/sh
# Set up .venv-train if need be, then train. Arguments go to `python -m tools.training`.
set -eu
. "$(dirname "$0")/venv.sh"
prepare .venv-train "[train]"
# Without these, glibc gives large blocks back to the kernel and faults them in again at every step.
export MALLOC_TRIM_THRESHOLD_=4000000000 MALLOC_MMAP_THRESHOLD_=1000000000
PYTHONPATH=$root exec "$venv/bin/python" -m tools.training "$@"
