#!/bin/sh
# Set up what the tests need, then run the linters and the tests. Other arguments go to pytest.
# With --oldest, run the tests alone on the oldest versions of the libraries that we allow.
set -eu
. "$(dirname "$0")/venv.sh"
cd "$root"

# The tests use real parts: a browser, a broker, PDF tools, a video server.
packages="chromium curl ffmpeg fonts-dejavu-core gcc jq libc6-dev libfaketime libxml2-utils mosquitto openssl poppler-utils qpdf socat systemd"
if command -v apt-get >/dev/null; then
    missing=
    for package in $packages; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
    done
    if [ -n "$missing" ]; then
        echo "Installing Debian packages:$missing" >&2
        as_root=$([ "$(id -u)" = 0 ] || echo sudo)
        $as_root apt-get update -qq
        $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $missing >/dev/null
    fi
else
    echo "Without apt-get, install these yourself: $packages" >&2
fi

if [ "${1:-}" = --oldest ]; then
    shift
    prepare .venv-oldest "[test]" --constraint tools/oldest.txt
else
    prepare .venv "[dev]"
    "$venv/bin/ruff" check .
    "$venv/bin/ruff" format --check .
    "$venv/bin/mypy"
    "$venv/bin/lint-imports" --no-cache
fi
# The camera tests run the real picamera2. Its dependencies are for recording and previews, and would move numpy.
ls "$venv"/lib/*/site-packages | grep -q picamera2-0.3.38 || "$venv/bin/pip" install --quiet --no-deps picamera2==0.3.38
exec "$venv/bin/pytest" -q "$@"
