"""Measure what teaching gains on pictures that it was not taught with. Nothing that is taught is kept.

python -m tools.benchmarks.teaching halves FOLDER [--match number]    # labelled pictures, as `edge-ocr eval` takes
python -m tools.benchmarks.teaching corrections FOLDER...             # lines.tar, and labels.tsv with groups
"""

import argparse
import re
import tarfile
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from edge_ocr import Reader
from edge_ocr.apps.teach.folder import pictures_to_teach
from edge_ocr.apps.teach.neural import teach_pictures
from edge_ocr.capture.pictures import load_picture
from edge_ocr.common.errors import InputError
from edge_ocr.lines.scales import whole_crop
from edge_ocr.recognize.taught.face import TaughtFace, save_taught_face
from edge_ocr.recognize.taught.teaching import with_example
from edge_ocr.recognize.taught.training import make_example

_TESTED_LINES, _MIN_GROUP_LINES = 20, 38


def _holds_number(label: str, line: str) -> bool:
    unwanted = r"[^\d.]" if "." in label else r"\D"
    return re.sub(unwanted, "", label) in re.sub(unwanted, "", line.replace(",", "."))


# Whether a line that was read counts as its label: exactly, but for spaces; by holding its digits and any point; or by
# holding the digits before its point.
MATCHES: dict[str, Callable[[str, str], bool]] = {
    "exact": lambda label, line: label.replace(" ", "") == line.replace(" ", ""),
    "number": _holds_number,
    "whole-units": lambda label, line: label.split(".")[0] in re.sub(r"[\W_]", "", line),
}


def _tested(reader: Reader, tests: Sequence[tuple[Any, str]], match: str, name: str) -> Counter[str]:
    """Count the pictures that are not read right, those of them that give no text, and the CPU milliseconds."""
    counts: Counter[str] = Counter()
    start = time.process_time()
    for picture, label in tests:
        lines = reader.read(picture).text.splitlines()
        counts[f"{name} errors"] += not any(MATCHES[match](label, line) for line in lines)
        counts[f"{name} silent"] += not lines
    counts[f"{name} ms"] = round(1000 * (time.process_time() - start))
    return counts


def _compared(reader: Reader, face: TaughtFace, tests: Sequence[tuple[Any, str]], match: str) -> Counter[str]:
    with tempfile.TemporaryDirectory() as folder:
        save_taught_face(face, path := Path(folder) / "taught.face")
        counts = _tested(reader.variant(face=path), tests, match, "taught")
    counts.update(_tested(reader, tests, match, "default"), pictures=len(tests))
    return counts


def _show(name: str, counts: Counter[str]) -> None:
    parts = (
        f"{kind} {counts[f'{kind} errors']} ({counts[f'{kind} silent']} silent, "
        f"{counts[f'{kind} ms'] / max(counts['pictures'], 1):.0f} ms)"
        for kind in ("default", "taught")
    )
    print(f"{name}: errors in {counts['pictures']}: {', '.join(parts)}", flush=True)


def halves(reader: Reader, folder: Path, match: str) -> None:
    """Teach with every other picture, in order of name, and read the rest; then the other way round."""
    pictures, total = pictures_to_teach(folder, print), Counter[str]()
    for first in (0, 1):
        start = time.process_time()
        face = teach_pictures(reader, folder, pictures[first::2], lambda message: None).face
        name = f"half {first + 1} taught ({len(face.examples)} examples, {time.process_time() - start:.1f} s)"
        counts = _compared(reader, face, [(one.path, one.text) for one in pictures[1 - first :: 2]], match)
        _show(name, counts)
        total.update(counts)
    _show("both", total)


def _groups(folder: Path) -> dict[str, list[tuple[bytes, str]]]:
    with tarfile.open(folder / "lines.tar") as tar:
        files = {Path(member.name).name: file.read() for member in tar if (file := tar.extractfile(member))}
    groups = defaultdict(list)
    for row in (folder / "labels.tsv").read_text("utf-8").splitlines():
        name, text, group = row.split("\t")
        groups[group].append((files[name], text))
    return groups


def corrections(reader: Reader, folders: Sequence[Path], count: int) -> None:
    """Correct the first `count` misread lines of each display, as an owner would, and read its last lines."""
    network, total = reader.teachable_network(), Counter[str]()
    for group, lines in (item for folder in folders for item in _groups(folder).items()):
        if len(lines) < _MIN_GROUP_LINES:
            continue
        face, refused, spent_s = TaughtFace(), 0, 0.0
        for index, (data, text) in enumerate(lines[:-_TESTED_LINES][:50]):
            if len(face.examples) == count or MATCHES["exact"](text, reader.read(data).text):
                continue
            pixels, start = load_picture(data).pixels, time.process_time()
            try:
                ridges = reader.find_lines(pixels) + whole_crop(pixels.shape)
                face = with_example(network, face, make_example(network, pixels, ridges, text, str(index)))[0]
            except InputError:
                refused += 1
            spent_s = time.process_time() - start
        if face.examples:  # a display that is never misread is never taught
            counts = _compared(reader, face, lines[-_TESTED_LINES:], "exact")
            _show(f"{group} ({len(face.examples)} taught, {refused} refused, the last in {spent_s:.1f} s)", counts)
            total.update(counts)
    _show("all", total)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("trial", choices=("halves", "corrections"))
    parser.add_argument("folders", nargs="+", type=Path, metavar="FOLDER")
    parser.add_argument("--match", choices=MATCHES, default="exact", help="what counts as right, for halves")
    parser.add_argument("--count", type=int, default=5, help="corrections of each display (default: 5)")
    parser.add_argument("--model", help="a model folder, in place of the one that ships")
    args = parser.parse_args()
    reader = Reader(model=args.model)
    if args.trial == "corrections":
        corrections(reader, args.folders, args.count)
    else:
        for folder in args.folders:
            halves(reader, folder, args.match)


if __name__ == "__main__":
    main()
