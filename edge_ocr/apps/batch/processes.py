"""`--jobs`: pages shared out among worker processes, so that one long PDF uses every core too."""

import functools
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

from edge_ocr.apps.batch.inputs import Input
from edge_ocr.apps.batch.work import Job, Outcome, open_pages, read_page, started_ahead
from edge_ocr.capture.pictures import Document
from edge_ocr.common.errors import Error, InputError
from edge_ocr.export.sheet import Sheet
from edge_ocr.reader import Reader

# Enough that one slow page does not leave the other workers idle, and few enough to bound the results held.
_AHEAD_PER_JOB = 6


@dataclass(frozen=True, slots=True)
class _Task:
    position: int
    item: Input
    page: int | Error
    share: float = 1.0


class _Worker:
    """Reads pages, and keeps its last document open, because opening one costs time in proportion to its pages."""

    def __init__(self, job: Job) -> None:
        self._job, self._reader = job, Reader.from_settings(job.settings)
        self._open: tuple[int, Document] | None = None

    def read(self, task: _Task) -> Sheet | Error:
        if isinstance(task.page, Error):
            return task.page
        try:
            if self._open is None or self._open[0] != task.position:
                if self._open:
                    self._open[1].close()
                self._open = None
                self._open = task.position, open_pages(task.item, self._job)[0]
            page = self._open[1][task.page]
        except Error as error:
            return error
        except IndexError:
            return InputError(f"{task.item.name}: the file changed while it was being read")
        return read_page(self._reader, page, task.item.name, self._job)


_worker_for = functools.cache(_Worker)


def _work(job: Job, task: _Task) -> Sheet | Error:
    return _worker_for(job).read(task)


def _exit_with_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def _tasks(inputs: Sequence[Input], job: Job) -> Iterator[_Task]:
    """Yield a task for each page, or one that carries the error of a file that cannot be opened."""
    for position, item in enumerate(inputs):
        try:
            document, pages = open_pages(item, job)
        except Error as error:
            yield _Task(position, item, error)
        else:
            document.close()
            yield from (_Task(position, item, page, 1 / len(pages)) for page in pages)


class _Pool:
    """A process pool that outlives the death of a worker, which breaks an executor for good."""

    def __init__(self, job: Job, size: int) -> None:
        self._job, self._size = job, size
        self._executor = self._new_executor()

    def _new_executor(self) -> ProcessPoolExecutor:
        # A forked child would inherit locks that onnxruntime's and OpenCV's threads hold.
        return ProcessPoolExecutor(self._size, multiprocessing.get_context("spawn"), _exit_with_parent)

    def start(self, task: _Task) -> Future[Sheet | Error]:
        try:
            return self._executor.submit(_work, self._job, task)
        except BrokenProcessPool:
            self.close()
            self._executor = self._new_executor()
            return self._executor.submit(_work, self._job, task)

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


def read_in_processes(inputs: Sequence[Input], job: Job, jobs: int) -> Iterator[Outcome]:
    """Read all inputs in `jobs` processes, and yield the outcomes in the inputs' order."""
    # When a worker dies, every page under way fails with it. Each is tried again alone, to tell which was to blame.
    pool, alone = _Pool(job, jobs), None
    try:
        for task, future in started_ahead(_tasks(inputs, job), pool.start, lambda busy: _AHEAD_PER_JOB * jobs - busy):
            try:
                result = future.result()
            except BrokenProcessPool:
                alone = alone or _Pool(job, 1)
                result = InputError(f"{task.item.name}: the process that read it died; it may have run out of memory")
                with suppress(BrokenProcessPool):
                    result = alone.start(task).result()
            yield Outcome(task.position, result, task.share)
    finally:
        pool.close()
        if alone:
            alone.close()
