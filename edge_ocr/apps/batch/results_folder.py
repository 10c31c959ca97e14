"""`--output-dir`: one result file for each input, and a journal by which a rerun skips what is finished."""

import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

from edge_ocr import __version__
from edge_ocr.apps.batch.inputs import Input
from edge_ocr.apps.batch.work import Job, settings_files
from edge_ocr.common.errors import Error, InputError
from edge_ocr.common.files import atomic_output
from edge_ocr.export import FORMATS

JOURNAL = ".edge-ocr-done.jsonl"
VERSION = 1


def read_journal(path: Path) -> dict[str, str]:
    """For each result file, the stamp of the work that made it. A line torn by a crash is passed over."""
    stamps = {}
    for line in path.read_bytes().splitlines() if path.exists() else ():
        try:
            entry = json.loads(line)
            if entry["version"] != VERSION:
                raise InputError(f"{path}: version {entry['version']} is unknown to this release; delete the file")
            stamps[str(entry["result"])] = entry["stamp"]
        except (ValueError, KeyError, TypeError):
            continue
    return stamps


def _identity(path: str | Path) -> tuple[str, int, int]:
    status = os.stat(path)
    return os.path.realpath(path), status.st_size, status.st_mtime_ns


class ResultsFolder:
    """`names` are the files and folders that the user gave: results keep the layout below what they share."""

    def __init__(self, folder: Path, names: Sequence[str], job: Job) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise Error(f"{folder}: cannot make the folder: {error.strerror}") from None
        self._folder, self._suffix = folder, FORMATS[job.format].suffixes[0]
        paths = [os.path.abspath(name) for name in names if name != "-" and os.path.exists(name)]
        self._root = os.path.commonpath([p if os.path.isdir(p) else os.path.dirname(p) for p in paths] or ["/"])
        self._job = repr((__version__, job, [_identity(path) for path in settings_files(job.settings)]))
        self._stamps = read_journal(folder / JOURNAL)
        self._real_folder = os.path.realpath(folder)

    def _name(self, item: Input) -> str:
        # The input's own suffix stays, or a.jpg and a.png would share a result, and a.pdf would be its own.
        return ("stdin" if item.name == "-" else os.path.relpath(item.name, self._root)) + self._suffix

    def stamp(self, item: Input) -> str:
        """Changes with the input, the settings and the release; empty for what cannot be recognised again."""
        try:
            identity = None if item.data is not None else _identity(item.name)
        except OSError:
            identity = None
        return hashlib.sha256(ascii((self._job, identity)).encode()).hexdigest()[:32] if identity else ""

    def is_result(self, item: Input) -> bool:
        """Whether an earlier run wrote this file, which happens when results lie among the inputs."""
        return os.path.relpath(os.path.realpath(item.name), self._real_folder) in self._stamps

    def is_finished(self, item: Input, stamp: str) -> bool:
        name = self._name(item)
        return bool(stamp) and self._stamps.get(name) == stamp and (self._folder / name).is_file()

    def clash(self, item: Input) -> Error | None:
        """An error if the result's name is taken by a file that no run of ours wrote."""
        name = self._name(item)
        if name in self._stamps or not os.path.lexists(self._folder / name):
            return None
        return Error(f"{self._folder / name}: already exists; add --overwrite to replace it")

    def write(self, item: Input, chunks: Iterable[bytes]) -> None:
        path = self._folder / self._name(item)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise Error(f"{path}: cannot write: {error.strerror}") from None
        self.record(item, "")
        with atomic_output(path) as file:
            file.writelines(chunks)

    def record(self, item: Input, stamp: str) -> None:
        entry = {"version": VERSION, "result": self._name(item), "stamp": stamp}
        try:
            with open(self._folder / JOURNAL, "a", encoding="ascii") as journal:
                journal.write("\n" + json.dumps(entry))  # the line break comes first, to part it from a torn line
        except OSError as error:
            raise Error(f"{self._folder / JOURNAL}: cannot write: {error.strerror}") from None
