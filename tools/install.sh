#!/bin/sh
# Install this checkout on Raspberry Pi OS, or any Debian from 12 on, beside apt's picamera2, numpy and Pillow.
# Run it again to upgrade, or to add extras. With the web extra and no FOLDER, it ends by starting the service.
#
#     sudo tools/install.sh [EXTRAS [FOLDER]]      defaults: web,mqtt and /opt/edge-ocr
set -eu
root=$(cd "$(dirname "$0")/.." && pwd)
extras=${1:-web,mqtt}
venv=${2:-/opt/edge-ocr}
python=/usr/bin/python3 # apt's packages belong to this one, whatever else is on the PATH

fail() {
    echo "install.sh: $1" >&2
    exit 1
}

[ "$(id -u)" = 0 ] || fail "run this with sudo"
[ "$(getconf LONG_BIT)" = 64 ] || fail "this system is 32-bit, and onnxruntime needs the 64-bit Raspberry Pi OS"
umask 022 # the service's user must be able to read it all

# Without OpenBLAS, apt's numpy multiplies matrices with the slow reference library.
packages="python3-venv python3-numpy python3-pil libopenblas0-pthread"
apt-get update -qq
camera=$(apt-cache --names-only search '^python3-picamera2$' | cut -d' ' -f1)
DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends $packages $camera
"$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' || fail "this needs Bookworm or later, for Python 3.11"
"$python" -m venv --system-site-packages "$venv"
venv=$(cd "$venv" && pwd)

# picamera2's compiled parts break under any numpy but apt's. The venv remembers this, so no later pip can forget it.
"$python" -I - >"$venv/constraints.txt" <<'END'
import numpy, PIL
print(f"numpy=={numpy.__version__}")
print(f"pillow=={PIL.__version__}")
print("opencv-python-headless!=4.11.0.86")  # the newest for numpy 1.24, but it has two faults with video
END
"$venv/bin/pip" config --quiet --site set install.constraint "$venv/constraints.txt"

# pip builds in the folder that it is given, and would leave root's files in the checkout.
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
cp -R "$root/pyproject.toml" "$root/README.md" "$root/LICENSE" "$root/edge_ocr" "$copy"
"$venv/bin/pip" install --quiet --prefer-binary "${copy}[$extras]"

"$venv/bin/python" -I -c "import cv2, edge_ocr${camera:+, picamera2}"
[ $# -ge 2 ] || ln -sf "$venv/bin/edge-ocr" /usr/local/bin/edge-ocr
echo "Installed $("$venv/bin/edge-ocr" --version) in $venv."
if [ $# -lt 2 ] && [ -d /run/systemd/system ] && "$venv/bin/python" -I -c 'import aiohttp' 2>/dev/null; then
    "$root/tools/install-service.sh"
else
    echo "Next: edge-ocr doctor"
fi
