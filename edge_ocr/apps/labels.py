"""Read the labels of a folder's pictures and clips, for `teach` and `eval`."""

import csv
import io
import json
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from edge_ocr.capture.recorded import is_video
from edge_ocr.common.errors import InputError
from edge_ocr.common.files import read_text, without_code_fence
from edge_ocr.common.labelled_picture import LabelledPicture

_TABLES = ("truth.jsonl", "labels.jsonl", "truth.json", "labels.json", "labels.csv", "labels.tsv")
_PICTURE_SUFFIX = re.compile(r"\.(png|jpe?g|tiff?|bmp|webp|gif|hei[cf]|avif|p[bgpn]m)$", re.I)
_CLIP_SUFFIX = re.compile(r"\.(mp4|m4v|mov|mkv|webm|avi|wmv|flv|ogv|mpe?g|mjpe?g|m2?ts|ts|3gp|h26[45])$", re.I)
_FILE_HEADS = ("file", "filename", "picture", "image", "path", "name", "файл", "clip", "video")
_TEXT_HEADS = ("text", "label", "truth", "words", "value", "reading", "текст")
_COMMENT_LINE = re.compile(r"^[ \t]*(//|#).*", re.MULTILINE)
_MAX_LABEL_BYTES = 1 << 20
_MAX_FILE_COLUMN = 8


@dataclass(frozen=True, slots=True)
class ClipLabel:
    """What is to settle in a clip.

    Attributes
    ----------
    must : tuple of str
        Lines that have to settle, each as often as it is listed.
    may : tuple of str
        Other text that is in view. It need not settle, and is not wrong if it does.
    ordered : bool
        The clip is read exactly only if `must` settles in this order.
    open : bool
        The clip also holds text that is not listed, so nothing that settles counts as wrong.
    """

    must: tuple[str, ...]
    may: tuple[str, ...] = ()
    ordered: bool = False
    open: bool = False


# (the label's file and line, for messages; the name of the picture or clip; the label)
_Row = tuple[str, str, str | ClipLabel]


@dataclass(frozen=True, slots=True)
class LabelledClip:
    """A video's file, and what is to settle in it."""

    path: Path
    label: ClipLabel


@dataclass(frozen=True, slots=True)
class FolderLabels:
    """The usable files in order of name, and one line for each file or row that had to be left out."""

    pictures: tuple[LabelledPicture, ...]
    problems: tuple[str, ...]
    clips: tuple[LabelledClip, ...] = ()


def _tidy(text: str) -> str:
    lines = (" ".join(line.split()) for line in unicodedata.normalize("NFC", text).splitlines())
    return "\n".join(line for line in lines if line)


def _key(name: str) -> str:
    """Normalise a file's name for comparison, ignoring case and Unicode form as Windows and macOS do."""
    return unicodedata.normalize("NFC", name.strip().replace("\\", "/").removeprefix("./")).casefold()


def _parse_json(text: str) -> object:
    """Parse JSON, or return None. A bare number stays as it was typed: 1.50 is not 1.5."""
    try:
        return json.loads(text, parse_int=str, parse_float=str)
    except (ValueError, RecursionError):
        return None


def _json_items(table: Path) -> list[tuple[str, object]]:
    """Return the items of a JSON array, of an object from file to text, or of one object a line, with their places."""
    content = _COMMENT_LINE.sub("", without_code_fence(read_text(table)))
    whole = _parse_json(content)
    if isinstance(whole, dict) and len(whole) == 1 and isinstance(inner := next(iter(whole.values())), list):
        whole = whole if _lines(inner) else inner  # one file's lines, or {"labels": [...]}
    if isinstance(whole, list):
        return [(f"item {number}", item) for number, item in enumerate(whole, 1)]
    if isinstance(whole, dict):
        if any(_key(name) in _FILE_HEADS for name in whole):
            return [("line 1", whole)]
        return [(f"item {number}", {"file": name, "text": whole[name]}) for number, name in enumerate(whole, 1)]
    if content.lstrip().startswith("["):
        raise InputError(f"{table}: not a valid JSON array")
    lines = enumerate(content.split("\n"), 1)
    return [(f"line {number}", _parse_json(line.strip().rstrip(","))) for number, line in lines if line.strip()]


def _lines(value: object) -> tuple[str, ...] | None:
    """Return the lines of a string or of a list of strings, and None for anything else."""
    items: list = value if isinstance(value, list) else [value]
    return tuple(_tidy("\n".join(items)).splitlines()) if all(isinstance(item, str) for item in items) else None


def _clip_label(row: dict[str, object]) -> ClipLabel | None:
    """Read a row that has either `must` or `settled`, which is the same in a fixed order."""
    must, may = _lines(row.get("must", row.get("settled"))), _lines(row.get("may") or [])
    is_open = row.get("open", False)
    if must is None or may is None or not isinstance(is_open, bool) or ("must" in row and "settled" in row):
        return None
    return ClipLabel(must, may, "settled" in row, is_open)


def _json_rows(table: Path, problems: list[str]) -> Iterator[_Row]:
    for place, item in _json_items(table):
        row = {_key(name): value for name, value in item.items()} if isinstance(item, dict) else {}
        name, text = (next((row[head] for head in heads if head in row), None) for heads in (_FILE_HEADS, _TEXT_HEADS))
        if isinstance(name, str) and (lines := _lines(text)) is not None:
            yield f"{table}, {place}", name, "\n".join(lines)
        elif isinstance(name, str) and (label := _clip_label(row)):
            yield f"{table}, {place}", name, label
        elif row.keys() & {"must", "settled", "may"}:
            problems.append(f'{table}, {place}: expected {{"file": "NAME", "must": ["TEXT"], "may": ["TEXT"]}}')
        else:
            problems.append(f'{table}, {place}: expected {{"file": "NAME", "text": "TEXT"}}')


def _cells(content: str, delimiter: str) -> list[tuple[int, list[str]]]:
    """Return the rows that hold anything, each with its line number."""
    reader = csv.reader(io.StringIO(content), delimiter=delimiter, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    return [(number, row) for number, row in rows if any(row) and not row[0].lower().startswith(("sep=", "#"))]


def _sheet_rows(table: Path, known: dict[str, Path], problems: list[str]) -> Iterator[_Row]:
    """Yield a table's rows. Its delimiter and file column are those under which most rows name a picture."""
    content = without_code_fence(read_text(table))
    try:
        splits = [_cells(content, delimiter) for delimiter in "\t;,|"]
    except csv.Error as error:
        raise InputError(f"{table}: {error}") from None

    def named(row: list[str], column: int) -> bool:
        return len(row) > max(column, 1) and _key(row[column]) in known

    choices = [(rows, column) for rows in splits for column in range(_MAX_FILE_COLUMN)]
    rows, files = max(choices, key=lambda choice: sum(named(row, choice[1]) for _, row in choice[0]))
    first = next((index for index, (_, row) in enumerate(rows) if named(row, files)), None)
    if first is None:
        raise InputError(f"{table}: no row names a picture of this folder; expected two columns, file and text")
    texts, width = files + 1 if len(rows[first][1]) > files + 1 else files - 1, max(files + 2, 2)
    start = next((index for index, (_, row) in enumerate(rows[:first]) if Path(row[0]).suffix), first)
    for index, (_, row) in enumerate(rows[:first]):
        heads = ["".join(filter(str.isalpha, cell)).casefold() for cell in row]
        if len(heads) > max(files, 1) and (heads[files] in _FILE_HEADS or set(heads).intersection(_TEXT_HEADS)):
            texts = next(
                (column for column, head in enumerate(heads) if head in _TEXT_HEADS and column != files), texts
            )
            start, width = index + 1, len(row)
    for number, row in rows[start:]:
        where = f"{table}, line {number}"
        if len(row) <= max(files, texts):
            problems.append(f"{where}: expected a file and its text")
        elif any(row[width:]):
            problems.append(f"{where}: {row[files]} has too many cells; put its text in double quotes")
        else:
            yield where, row[files], row[texts]


def _rows(source: Path, known: dict[str, Path], problems: list[str]) -> list[_Row]:
    """Return the labels in a table, or the one in a text file. A file that cannot be used adds to `problems`."""
    try:
        if source.suffix.lower() in (".jsonl", ".json"):
            return list(_json_rows(source, problems))
        if source.suffix.lower() != ".txt":
            return list(_sheet_rows(source, known, problems))
        name = source.stem[:-3] if source.stem.lower().endswith(".gt") else source.stem
        return [(str(source), name, read_text(source, max_bytes=_MAX_LABEL_BYTES))]
    except InputError as error:
        problems.append(str(error))
        return []


def _is_clip(path: Path) -> bool:
    """Return whether a file is a clip by its suffix or its content. The suffix lets a damaged clip be reported."""
    return bool(_CLIP_SUFFIX.match(path.suffix)) or (os.access(path, os.R_OK) and is_video(path))


def labelled_pictures(folder: str | os.PathLike[str], *, clips: bool = False) -> FolderLabels:
    """Find the pictures of a folder that have a label, and with `clips` its videos too.

    A label is a file NAME.gt.txt or NAME.txt beside the picture, a row of labels.csv or labels.tsv, or an object with
    `file` and `text` in labels.json or truth.jsonl, as an array or one a line. A clip's text is the lines that must
    settle; in place of `text`, its object may have the fields of `ClipLabel`, with `settled` for an ordered `must`.
    Raises `InputError` if nothing has a label.
    """
    folder = Path(folder)
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    tables = [path for path in files if path.name.lower() in _TABLES]
    sidecars = [path for path in files if path.suffix.lower() == ".txt"]
    others = [path for path in files if path not in tables and path.suffix.lower() != ".txt"]
    # Pictures come last, so that NAME.txt belongs to a phone's photo and not to the clip of the same name.
    media = [path for path in others if clips and _CLIP_SUFFIX.match(path.suffix)]
    media += [path for path in others if _PICTURE_SUFFIX.match(path.suffix)]
    known = {_key(path.stem): path for path in media} | {_key(path.name): path for path in others}
    problems: list[str] = []
    labels: dict[Path, str | ClipLabel] = {}
    refused: set[Path] = set()
    for where, name, label in (row for source in tables + sidecars for row in _rows(source, known, problems)):
        exact = folder / name.strip().replace("\\", "/")
        path = exact if os.path.isfile(exact) else known.get(_key(name))
        if path is None:
            problems.append(f"{where}: there is no picture {'or clip ' * clips}{name}")
            continue
        is_clip = clips and _is_clip(path)
        if isinstance(label, str):
            label = ClipLabel(tuple(_tidy(label).splitlines())) if is_clip else _tidy(label)
        if isinstance(label, ClipLabel) and not is_clip:
            problems.append(f"{where}: {path.name} is labelled as a clip, and a picture's `text` is needed")
        elif labels.setdefault(path, label) != label:
            problems.append(f"{where}: {path.name} already has another label")
            refused.add(path)
    usable = [(path, labels[path]) for path in sorted(labels) if path not in refused]
    if not usable:
        cause = problems[0] if problems else "put each picture's text in NAME.txt beside it, or in labels.csv"
        raise InputError(f"{folder}: no labelled pictures{' or clips' * clips}: {cause}")
    problems += [f"{path}: has no label" for path in sorted(media) if path not in labels]
    return FolderLabels(
        tuple(LabelledPicture(path, label) for path, label in usable if isinstance(label, str)),
        tuple(problems),
        tuple(LabelledClip(path, label) for path, label in usable if isinstance(label, ClipLabel)),
    )
