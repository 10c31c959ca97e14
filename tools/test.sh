#!/bin/sh
# Set up what the tests need, then run the linters and the tests, on all cores. Other arguments go to pytest.
#
#     --quick     only ruff, the import contracts and the core's tests, which need no browser, broker or camera
#     --oldest    the tests alone, on the oldest versions of the libraries that we allow
set -eu
. "$(dirname "$0")/venv.sh"
cd "$root"

mode=whole
case ${1:-} in --quick | --oldest)
    mode=${1#--}
    shift
    ;;
esac

# The tests use real parts: a browser, a broker, PDF tools, a video server.
packages="chromium curl ffmpeg fonts-dejavu-core gcc ghostscript jq libc6-dev libfaketime libxml2-utils mosquitto openssl poppler-utils qpdf socat systemd x11-utils xfonts-base xvfb"
if [ $mode = quick ]; then
    packages=fonts-dejavu-core
    set -- tests/common tests/layout tests/lines tests/settings tests/test_docs.py tests/test_reading.py tests/apps/test_labels.py \
        tests/capture/test_pictures.py \
        tests/lexicon/test_decoder.py tests/lexicon/test_pattern.py tests/lexicon/test_presets.py \
        tests/stream/meter/test_meter_rules.py tests/stream/test_stream_life.py tests/stream/test_stream_regions.py "$@"
    # These use Unix sockets and resource limits.
    [ "$(uname)" != Linux ] || set -- tests/publish/test_history.py tests/publish/test_publishers.py "$@"
fi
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

if [ $mode = oldest ]; then
    prepare .venv-oldest "[test]" --constraint tools/oldest.txt
else
    prepare .venv "[dev]"
    "$bin/ruff" check .
    "$bin/ruff" format --check .
    "$bin/lint-imports" --no-cache
fi
if [ $mode = whole ]; then
    "$bin/mypy"
    for platform in win32 darwin; do "$bin/mypy" --platform $platform --cache-dir .mypy_cache/$platform; done
    PATH=$bin:$PATH tools/check-js.sh
    "$bin/mkdocs" build
fi
# The camera tests run the real picamera2. Its dependencies are for recording and previews, and would change numpy's version.
[ $mode = quick ] || "$bin/pip" install --quiet --no-deps picamera2==0.3.38
# A file's tests stay in one worker, to share its fixtures. Each worker may start a browser, hence the limit.
exec "$bin/pytest" -q --numprocesses logical --maxprocesses 4 --dist loadfile "$@"
