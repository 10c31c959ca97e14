#!/bin/sh
# Lint and type-check the JavaScript. It needs `deno`, which the dev extra puts into the virtual environment.
set -eu
cd "$(dirname "$0")/.."

# These files are older than the check and are exempt from it. Every other file is checked, so the list can only shrink.
exempt="camera captions chart clock corner-editor dom history lines link log outlines page page-list regions
    request scan sender setup survey teaching toast"

# The type checker follows imports, and only a comment in a file exempts it. So the check runs on a copy.
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
find edge_ocr docs tests tools -name '*.js' | tar -cf - -T - | tar -xf - -C "$copy"
cd "$copy"
for name in $exempt; do
    file=edge_ocr/publish/web/static/$name.js
    [ ! -e "$file" ] || { printf '// @ts-nocheck\n// deno-lint-ignore-file\n' | cat - "$file" >marked && mv marked "$file"; }
done
cat >deno.json <<'END'
{
  "compilerOptions": {"checkJs": true, "strict": false, "lib": ["dom", "dom.iterable", "es2023"]},
  "lint": {"rules": {"include": ["eqeqeq"], "exclude": ["no-window", "no-window-prefix"]}}
}
END

export DENO_NO_UPDATE_CHECK=1 DENO_DIR="$copy/.cache" RUST_BACKTRACE=0
deno lint --quiet
deno check --quiet --no-remote --no-npm .
