"""`--scheduler`: one task a file on a Dask cluster. Files travel with their tasks, so no disk need be shared."""

import hashlib
import logging
import pickle
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from edge_ocr.apps.batch.inputs import Input
from edge_ocr.apps.batch.work import Job, Outcome, read_input, settings_files, started_ahead
from edge_ocr.capture.pictures.document import read_whole
from edge_ocr.common.errors import Error, InputError, MissingExtraError, SettingsError
from edge_ocr.reader import Reader
from edge_ocr.settings.reader import ReaderSettings

CONNECT_TIMEOUT_S = 10
_AHEAD_PER_THREAD = 4
_MAX_AHEAD_BYTES = 256 << 20  # the scheduler holds a file until its result is collected
_per_thread = threading.local()


@dataclass(frozen=True, slots=True)
class _Parcel:
    """A job with the word lists, face and model that it names, for a machine that does not have them."""

    job: Job
    contents: tuple[bytes, ...]
    paths: tuple[Path, ...]

    def unpacked_in(self, folder: Path) -> ReaderSettings:
        def moved(path: Path) -> Path:
            return folder.joinpath(*path.parts[1:])

        for path, content in zip(self.paths, self.contents, strict=True):
            moved(path).parent.mkdir(parents=True, exist_ok=True)
            moved(path).write_bytes(content)
        return _with_paths(self.job.settings, moved)


def _with_paths(settings: ReaderSettings, change: Callable[[Path], Path]) -> ReaderSettings:
    face, model = (path and change(path) for path in (settings.face, settings.model))
    return replace(settings, words=tuple(map(change, settings.words)), face=face, model=model)


def _packed(job: Job) -> bytes:
    settings = _with_paths(job.settings, Path.resolve)
    paths = tuple(settings_files(settings))
    return pickle.dumps(_Parcel(replace(job, settings=settings), tuple(path.read_bytes() for path in paths), paths))


def _read_file(packed: bytes, digest: str, item: Input, position: int) -> list[Outcome]:
    """Runs on a worker, each of whose threads keeps the reader of the job that it last served."""
    if getattr(_per_thread, "digest", None) != digest:
        parcel, folder = pickle.loads(packed), tempfile.TemporaryDirectory(prefix="edge-ocr-")
        reader = Reader.from_settings(parcel.unpacked_in(Path(folder.name)))
        vars(_per_thread).update(digest=digest, job=parcel.job, reader=reader, folder=folder)
    return list(read_input(_per_thread.reader, item, position, _per_thread.job))


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise MissingExtraError("--scheduler", "dask") from None
    # Dask logs tracebacks for failures that reach us as exceptions too.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL + 1)
    try:
        return Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise SettingsError(f"{address}: not a Dask scheduler's address, such as tcp://HOST:8786 ({error})") from None
    except OSError:
        raise Error(f"{address}: no Dask scheduler answered within {CONNECT_TIMEOUT_S} s") from None


class _Cluster:
    def __init__(self, address: str, job: Job) -> None:
        self.address, self.client = address, _connect(address)
        packed = _packed(job)
        self._digest = hashlib.sha256(packed).hexdigest()
        # A task, not scattered data, so that the scheduler can make it again when the workers that held it die.
        self._packed = self._submit(bytes, packed)
        self._sizes: dict[int, int] = {}
        self._threads, self._counted_at = 0, -1.0

    def _submit(self, *call: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(*call, pure=False)

    def threads(self) -> int:
        if time.monotonic() - self._counted_at > 2:
            self._threads, self._counted_at = sum(self.client.nthreads().values()), time.monotonic()
        return self._threads

    def room(self, busy: int) -> int:
        free = _AHEAD_PER_THREAD * max(self.threads(), 1) - busy
        return min(free, 4) if sum(self._sizes.values()) < _MAX_AHEAD_BYTES else 0

    def start(self, entry: tuple[int, Input]) -> Any:
        position, item = entry
        try:
            if item.data is None:
                with open(item.name, "rb") as file:
                    item = Input(item.name, read_whole(file, item.name))
        except OSError as error:
            return InputError(f"{item.name}: {error.strerror}")
        except Error as error:
            return error
        self._sizes[position] = len(item.source)
        return self._submit(_read_file, self._packed, self._digest, item, position)

    def collect(self, position: int, item: Input, future: Any) -> list[Outcome]:
        from distributed import KilledWorker

        self._sizes.pop(position, None)
        try:
            return [Outcome(position, future)] if isinstance(future, Error) else future.result()
        except KilledWorker:
            return [Outcome(position, InputError(f"{item.name}: every worker that tried to read it died"))]


def read_on_cluster(inputs: Sequence[Input], job: Job, address: str, say: Callable[[str], None]) -> Iterator[Outcome]:
    cluster = _Cluster(address, job)
    try:
        if not cluster.threads():
            say(f"{address}: waiting for a worker to join")
        for (position, item), future in started_ahead(enumerate(inputs), cluster.start, cluster.room):
            yield from cluster.collect(position, item, future)
    except Error:
        raise
    except Exception as error:  # a lost scheduler, or a machine without this package
        raise Error(f"{address}: the cluster failed: {type(error).__name__}: {error}") from error
    finally:
        cluster.client.close()
