"""`--scheduler`: one task a file on a Dask cluster. Files travel with their tasks, so no disk need be shared."""

import hashlib
import logging
import pickle
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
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
# Every wait has an end. While a result is awaited, the scheduler is asked this often what its workers are doing.
POLL_S = 10.0
ANSWER_TIMEOUT_S = 60.0  # for the scheduler to answer
WORKER_TIMEOUT_S = 900.0  # for a worker to join a cluster that has none
FILE_TIMEOUT_S = 6 * 3600.0  # for one file, which may have 10,000 pages
_IDLE_POLLS = 3  # idle workers and no result at this many polls in a row: the scheduler has lost the task
_COUNT_THREADS_EVERY_S = 2
_MAX_STARTED_AT_ONCE = 4
_AHEAD_PER_THREAD = 4
_MAX_AHEAD_BYTES = 256 << 20  # the scheduler holds a file until its result is collected
_per_thread = threading.local()


class _FileTimeoutError(InputError):
    """One file takes too long. The rest of the batch goes on."""


@dataclass(frozen=True, slots=True)
class _PackedJob:
    """A job with the word lists, face and model that it names, for a machine that does not have them."""

    job: Job
    contents: tuple[bytes, ...]
    paths: tuple[Path, ...]

    def settings_in(self, folder: Path) -> ReaderSettings:
        def moved(path: Path) -> Path:
            return folder.joinpath(*path.parts[1:])

        for path, content in zip(self.paths, self.contents, strict=True):
            moved(path).parent.mkdir(parents=True, exist_ok=True)
            moved(path).write_bytes(content)
        return _with_paths(self.job.settings, moved)


def _with_paths(settings: ReaderSettings, change: Callable[[Path], Path]) -> ReaderSettings:
    named = {name: getattr(settings, name) for name in ("face", "model", "second_reader")}
    paths: dict[str, Any] = {name: change(value) for name, value in named.items() if isinstance(value, Path)}
    words = tuple(change(one) if isinstance(one, Path) else one for one in settings.words)
    return replace(settings, words=words, **paths)


def _packed(job: Job) -> bytes:
    settings = _with_paths(job.settings, Path.resolve)
    paths = tuple(settings_files(settings))
    return pickle.dumps(_PackedJob(replace(job, settings=settings), tuple(path.read_bytes() for path in paths), paths))


def _read_file(packed: bytes, digest: str, item: Input, position: int) -> list[Outcome]:
    """Read one file. It runs on a worker, each of whose threads keeps the reader of the job that it last served."""
    if getattr(_per_thread, "digest", None) != digest:
        unpacked, folder = pickle.loads(packed), tempfile.TemporaryDirectory(prefix="edge-ocr-")
        reader = Reader.from_settings(unpacked.settings_in(Path(folder.name)))
        vars(_per_thread).update(digest=digest, job=unpacked.job, reader=reader, folder=folder)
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
    """A connection to a scheduler, and the files that are under way on it."""

    def __init__(self, address: str, job: Job) -> None:
        self._job = _packed(job)
        self._digest = hashlib.sha256(self._job).hexdigest()
        self.address, self.client = address, _connect(address)
        self._send_job()
        self._sent: dict[int, Input] = {}
        self._threads, self._counted_at = 0, float("-inf")

    def _send_job(self) -> None:
        # A task, not scattered data, so that the scheduler can make it again when the workers that held it die.
        self._job_task = self._submit(bytes, self._job)

    def _submit(self, *call: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(*call, pure=False)

    def _submit_file(self, position: int) -> Any:
        return self._submit(_read_file, self._job_task, self._digest, self._sent[position], position)

    def _ask(self, question: str, **arguments: Any) -> dict[str, Any]:
        """Call the scheduler. The client's own methods would wait for ever on one that is frozen or cut off."""
        try:
            call = getattr(self.client.scheduler, question)
            return self.client.sync(call, callback_timeout=ANSWER_TIMEOUT_S, **arguments)
        except TimeoutError:
            raise Error(f"{self.address}: the scheduler has not answered for {ANSWER_TIMEOUT_S:g} s") from None

    def threads(self) -> int:
        if time.monotonic() - self._counted_at > _COUNT_THREADS_EVERY_S:
            self._threads, self._counted_at = sum(self._ask("ncores").values()), time.monotonic()
        return self._threads

    def room(self, busy: int) -> int:
        """Return how many more files may be sent now."""
        free = _AHEAD_PER_THREAD * max(self.threads(), 1) - busy
        sent_bytes = sum(len(item.source) for item in self._sent.values())
        return min(free, _MAX_STARTED_AT_ONCE) if sent_bytes < _MAX_AHEAD_BYTES else 0

    def start(self, entry: tuple[int, Input]) -> Any:
        """Send a file, and return its future, or the error that kept it from being sent."""
        position, item = entry
        try:
            if item.data is None:
                with open(item.name, "rb") as file:
                    item = Input(item.name, read_whole(file, item.name))
        except OSError as error:
            return InputError(f"{item.name}: {error.strerror}")
        except Error as error:
            return error
        self._sent[position] = item
        return self._submit_file(position)

    def collect(self, position: int, item: Input, future: Any) -> list[Outcome]:
        from distributed import KilledWorker

        if isinstance(future, Error):
            return [Outcome(position, future)]
        try:
            if (outcomes := self._result(future, item.name)) is None:
                self._send_job()
                outcomes = self._result(self._submit_file(position), item.name)
            if outcomes is None:
                raise Error(f"{self.address}: the scheduler gives its workers nothing to do; restart it")
            return outcomes
        except KilledWorker:
            return [Outcome(position, InputError(f"{item.name}: every worker that tried to read it died"))]
        except _FileTimeoutError as error:
            return [Outcome(position, error)]
        finally:
            self._sent.pop(position, None)

    def _result(self, future: Any, name: str) -> list[Outcome] | None:
        """Wait for a task, or return None if the scheduler has lost it.

        A scheduler survives its own errors in a broken state. That of Dask 2024.1 fails an assertion when a worker
        dies with the input of a queued task, and from then on turns every new worker away.
        """
        began = staffed_at = time.monotonic()
        idle_polls = 0
        while idle_polls < _IDLE_POLLS:
            with suppress(TimeoutError):
                return future.result(timeout=POLL_S)
            tasks_by_worker, now = self._ask("processing", workers=None), time.monotonic()
            staffed_at = now if tasks_by_worker else staffed_at
            idle_polls = idle_polls + 1 if tasks_by_worker and not any(tasks_by_worker.values()) else 0
            if now - staffed_at > WORKER_TIMEOUT_S:
                raise Error(f"{self.address}: no worker has joined for {WORKER_TIMEOUT_S:g} s")
            if now - began > FILE_TIMEOUT_S:
                raise _FileTimeoutError(f"{name}: not read within {FILE_TIMEOUT_S:g} s")
        return None


def read_on_cluster(inputs: Sequence[Input], job: Job, address: str, say: Callable[[str], None]) -> Iterator[Outcome]:
    """Yield the outcomes of `inputs` in their order, read by the workers of the scheduler at `address`."""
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
        with suppress(OSError):  # a timeout among them
            cluster.client.close(timeout=CONNECT_TIMEOUT_S)
