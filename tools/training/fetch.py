"""Fetch the fonts, words and photographs in `sources.toml` into the training cache."""

import os
import re
import subprocess
import tarfile
import tempfile
import tomllib
from collections.abc import Iterator
from pathlib import Path

CACHE = Path(os.environ.get("EDGE_OCR_TRAINING", Path.home() / ".cache/edge-ocr-training"))
FONTSOURCE_FILE = re.compile(r"-(latin|latin-ext|cyrillic|greek)-(300|400|700|900)-(normal|italic)\.woff$")


def sources(registry: str) -> Iterator[tuple[str, str]]:
    """List each (group, package) that is taken from "debian" or "fontsource"."""
    groups = tomllib.loads(Path(__file__).with_name("sources.toml").read_text())[registry]
    for group, names in groups.items():
        for name in names.split():
            yield group, name


def _missing(registry: str) -> list[str]:
    (CACHE / registry).mkdir(parents=True, exist_ok=True)
    return sorted({name for _, name in sources(registry) if not (CACHE / registry / name).exists()})


def _fetch_debian(name: str, scratch: Path) -> None:
    subprocess.run(["apt-get", "download", "-qq", name], cwd=scratch, check=True, capture_output=True)
    subprocess.run(["dpkg-deb", "-x", next(scratch.glob(f"{name}_*.deb")), scratch / name], check=True)
    (scratch / name).rename(CACHE / "debian" / name)


def _fetch_fontsource(names: list[str], scratch: Path) -> None:
    command = ["npm", "pack", "--silent", *(f"@fontsource/{name}" for name in names)]
    archives = subprocess.run(command, cwd=scratch, check=True, capture_output=True, text=True).stdout.split()
    for name, archive in zip(names, archives, strict=True):
        folder = scratch / name
        folder.mkdir()
        with tarfile.open(scratch / archive) as tar:
            for member in tar:
                wanted = FONTSOURCE_FILE.search(member.name) or member.name.endswith("LICENSE")
                if wanted and (source := tar.extractfile(member)):
                    (folder / Path(member.name).name).write_bytes(source.read())
        folder.rename(CACHE / "fontsource" / name)


def fetch() -> None:
    """Download whatever is missing. Needs `apt-get` and `npm`, but not root."""
    debian, fontsource = _missing("debian"), _missing("fontsource")
    with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
        for name in debian:
            _fetch_debian(name, Path(scratch))
        for start in range(0, len(fontsource), 20):
            _fetch_fontsource(fontsource[start : start + 20], Path(scratch))


if __name__ == "__main__":
    fetch()
