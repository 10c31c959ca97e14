# Sourced by run.sh and test.sh: make or refresh a virtual environment that holds this checkout.

root=$(cd "$(dirname "$0")/.." && pwd)

# prepare FOLDER EXTRAS [PIP ARGUMENTS...]
prepare() {
    venv=$root/$1
    wanted=$root$2
    shift 2
    stamp=$venv/installed-$(echo "$wanted $*" | cat - "$root/pyproject.toml" | cksum | cut -d' ' -f1)
    [ -e "$stamp" ] && return
    [ -x "$venv/bin/pip" ] || "${PYTHON:-python3}" -m venv "$venv"
    echo "Installing into $venv" >&2
    "$venv/bin/pip" install --quiet --editable "$wanted" "$@" >&2
    touch "$stamp"
}
