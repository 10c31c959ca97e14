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
    """Map each result file to the fingerprint of the work that made it. A line torn by a crash is passed over."""
    fingerprints = {}
    for line in path.read_bytes().splitlines() if path.exists() else ():
        try:
            entry = json.loads(line)
            if entry["version"] != VERSION:
                raise InputError(f"{path}: version {entry['version']} is unknown to this release; delete the file")
            fingerprints[str(entry["result"])] = entry["stamp"]
        except (ValueError, KeyError, TypeError):
            continue
    return fingerprints


def _identity(path: str | Path) -> tuple[str, int, int]:
    status = os.stat(path)
    return os.path.realpath(path), status.st_size, status.st_mtime_ns


def shared_folder(folders: Sequence[str]) -> str:
    """Return the deepest folder that holds all of these absolute ones, or "" if they are on different drives."""
    return os.path.commonpath(folders) if len({os.path.splitdrive(each)[0].lower() for each in folders}) == 1 else ""


def name_below(path: str, folder: str) -> str:
    """Return an absolute path relative to a folder. On another drive, it starts with the drive's name."""
    drive, rest = os.path.splitdrive(path)
    if folder and drive.lower() == os.path.splitdrive(folder)[0].lower():
        return os.path.relpath(path, folder)
    return (drive.replace(":", "") + rest).lstrip(os.path.sep)


class ResultsFolder:
    """A folder with one result for each input, and its journal.

    `names` are the files and folders that the user gave: results keep the layout below what they share.
    """

    def __init__(self, folder: Path, names: Sequence[str], job: Job) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise Error(f"{folder}: cannot make the folder: {error.strerror}") from None
        self._folder, self._suffix = folder, FORMATS[job.format].suffixes[0]
        paths = [os.path.abspath(name) for name in names if name != "-" and os.path.exists(name)]
        self._root = shared_folder([path if os.path.isdir(path) else os.path.dirname(path) for path in paths])
        self._job = repr((__version__, job, [_identity(path) for path in settings_files(job.settings)]))
        self._fingerprints = read_journal(folder / JOURNAL)
        self._real_folder = os.path.realpath(folder)

    def _name(self, item: Input) -> str:
        # The input's own suffix stays, or a.jpg and a.png would share a result, and a.pdf would be its own.
        return ("stdin" if item.name == "-" else name_below(os.path.abspath(item.name), self._root)) + self._suffix

    def fingerprint(self, item: Input) -> str:
        """Hash the input's identity, the settings and the release. It is empty for what cannot be recognised again."""
        try:
            identity = None if item.data is not None else _identity(item.name)
        except OSError:
            identity = None
        return hashlib.sha256(ascii((self._job, identity)).encode()).hexdigest()[:32] if identity else ""

    def is_result(self, item: Input) -> bool:
        """Say whether an earlier run wrote this file, which happens when results lie among the inputs."""
        return name_below(os.path.realpath(item.name), self._real_folder) in self._fingerprints

    def is_finished(self, item: Input, fingerprint: str) -> bool:
        """Say whether the result is there, and was made by work with this fingerprint."""
        name = self._name(item)
        return bool(fingerprint) and self._fingerprints.get(name) == fingerprint and (self._folder / name).is_file()

    def name_conflict(self, item: Input) -> Error | None:
        """Return an error if the result's name is taken by a file that no run of ours wrote."""
        name = self._name(item)
        if name in self._fingerprints or not os.path.lexists(self._folder / name):
            return None
        return Error(f"{self._folder / name}: already exists; add --overwrite to replace it")

    def write(self, item: Input, chunks: Iterable[bytes]) -> None:
        """Write an input's result atomically, and list it in the journal as unfinished."""
        path = self._folder / self._name(item)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise Error(f"{path}: cannot write: {error.strerror}") from None
        self.record(item, "")
        with atomic_output(path) as file:
            file.writelines(chunks)

    def record(self, item: Input, fingerprint: str) -> None:
        """Append a result's fingerprint to the journal."""
        entry = {"version": VERSION, "result": self._name(item), "stamp": fingerprint}
        try:
            with open(self._folder / JOURNAL, "a", encoding="ascii") as journal:
                journal.write("\n" + json.dumps(entry))  # the line break comes first, to part it from a torn line
        except OSError as error:
            raise Error(f"{self._folder / JOURNAL}: cannot write: {error.strerror}") from None
