"""Pictures and the text that a user says is in them, for `teach` and `eval`."""

import csv
import io
import json
import os
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from edge_ocr.common.errors import InputError
from edge_ocr.common.files import read_text, without_code_fence

_TABLES = ("truth.jsonl", "labels.jsonl", "truth.json", "labels.json", "labels.csv", "labels.tsv")
_PICTURE_SUFFIX = re.compile(r"\.(png|jpe?g|tiff?|bmp|webp|gif|hei[cf]|avif|p[bgpn]m)$", re.I)
_FILE_HEADS = ("file", "filename", "picture", "image", "path", "name", "файл")
_TEXT_HEADS = ("text", "label", "truth", "words", "value", "reading", "текст")
_COMMENT_LINE = re.compile(r"^[ \t]*(//|#).*", re.MULTILINE)
_MAX_LABEL_BYTES = 1 << 20
_MAX_FILE_COLUMN = 8

# Where a label stands (for messages), the file that it names, and its text.
_Row = tuple[str, str, str]


@dataclass(frozen=True, slots=True)
class LabelledPicture:
    """A picture's file and its text: trimmed lines joined by "\\n", or "" for a picture with no text."""

    path: Path
    text: str


@dataclass(frozen=True, slots=True)
class Labels:
    """The usable pictures in order of name, and one line for each file or row that had to be left out."""

    pictures: tuple[LabelledPicture, ...]
    problems: tuple[str, ...]


def _tidy(text: str) -> str:
    lines = (" ".join(line.split()) for line in unicodedata.normalize("NFC", text).splitlines())
    return "\n".join(line for line in lines if line)


def _key(name: str) -> str:
    """Fold a file's name as Windows and macOS do to compare it."""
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
        whole = inner  # {"labels": [...]}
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


def _json_rows(table: Path, problems: list[str]) -> Iterator[_Row]:
    for place, item in _json_items(table):
        row = {_key(name): value for name, value in item.items()} if isinstance(item, dict) else {}
        name, text = (next((row[head] for head in heads if head in row), None) for heads in (_FILE_HEADS, _TEXT_HEADS))
        if isinstance(name, str) and isinstance(text, str):
            yield f"{table}, {place}", name, text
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


def labelled_pictures(folder: str | os.PathLike[str]) -> Labels:
    """Find the pictures of a folder that have a label.

    A label is a file NAME.gt.txt or NAME.txt beside the picture, a row of labels.csv or labels.tsv, or an object with
    `file` and `text` in labels.json or truth.jsonl, as an array or one a line.
    Raises `InputError` if no picture has a label.
    """
    folder = Path(folder)
    try:
        files = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    tables = [path for path in files if path.name.lower() in _TABLES]
    sidecars = [path for path in files if path.suffix.lower() == ".txt"]
    others = [path for path in files if path not in tables and path.suffix.lower() != ".txt"]
    pictures = [path for path in others if _PICTURE_SUFFIX.match(path.suffix)]
    known = {_key(path.stem): path for path in pictures} | {_key(path.name): path for path in others}
    problems: list[str] = []
    texts: dict[Path, str] = {}
    refused: set[Path] = set()

    def add(where: str, name: str, text: str) -> None:
        exact = folder / name.strip().replace("\\", "/")
        path = exact if os.path.isfile(exact) else known.get(_key(name))
        if path is None:
            problems.append(f"{where}: there is no picture {name}")
        elif texts.setdefault(path, _tidy(text)) != _tidy(text):
            problems.append(f"{where}: {path.name} already has another label")
            refused.add(path)

    for source in tables + sidecars:
        try:
            if source.suffix.lower() in (".jsonl", ".json"):
                rows = list(_json_rows(source, problems))
            elif source in tables:
                rows = list(_sheet_rows(source, known, problems))
            else:
                name = source.stem[:-3] if source.stem.lower().endswith(".gt") else source.stem
                rows = [(str(source), name, read_text(source, max_bytes=_MAX_LABEL_BYTES))]
        except InputError as error:
            problems.append(str(error))
            continue
        for row in rows:
            add(*row)
    usable = tuple(LabelledPicture(path, texts[path]) for path in sorted(texts) if path not in refused)
    if not usable:
        cause = problems[0] if problems else "put each picture's text in NAME.txt beside it, or in labels.csv"
        raise InputError(f"{folder}: no labelled pictures: {cause}")
    problems += [f"{path}: has no label" for path in pictures if path not in texts]
    return Labels(usable, tuple(problems))
