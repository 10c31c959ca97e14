# Sourced by run.sh and test.sh: make or refresh a virtual environment that holds this checkout.

root=$(cd "$(dirname "$0")/.." && pwd)

# prepare FOLDER EXTRAS [PIP ARGUMENTS...]. It sets $venv to the environment, and $bin to the folder of its commands.
prepare() {
    venv=$root/$1
    bin=$venv/bin
    [ "${OS:-}" != Windows_NT ] || bin=$venv/Scripts
    extras=$2
    shift 2
    stamp=$venv/installed-$(echo "$root$extras $*" | cat - "$root/pyproject.toml" | cksum | cut -d' ' -f1)
    [ -e "$stamp" ] && return
    [ -x "$bin/pip" ] || "${PYTHON:-python3}" -m venv "$venv"
    echo "Installing into $venv" >&2
    (cd "$root" && "$bin/pip" install --quiet --editable ".$extras" "$@" >&2)
    # A plain install that was here before leaves Numba's cache behind, and that folder would hide the checkout.
    rm -rf "$venv"/lib/python*/site-packages/edge_ocr "$venv/Lib/site-packages/edge_ocr"
    touch "$stamp"
}
