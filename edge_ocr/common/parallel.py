"""Share work between the calling thread and a few others, with results in order."""

import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


class _Job:
    """Work that is done by whichever thread asks first."""

    def __init__(self, work: Callable[[], Any]) -> None:
        self._work, self._claim = work, threading.Lock()
        self.outcome: Future[Any] = Future()

    def run(self) -> None:
        if self._claim.acquire(blocking=False):
            try:
                self.outcome.set_result(self._work())
            except Exception as error:
                self.outcome.set_exception(error)


class _Backlog:
    """Jobs in the order given. They are held weakly, so those of an iterator that was dropped are never begun."""

    def __init__(self, pool: ThreadPoolExecutor) -> None:
        self._pool = pool
        self._waiting: deque[weakref.ref[_Job]] = deque()

    def map(self, work: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        jobs = deque(_Job(partial(work, item)) for item in items)
        self._waiting.extend(map(weakref.ref, jobs))
        for _ in jobs:
            self._pool.submit(self._run_next)
        return self._results(jobs)

    def _run_next(self) -> bool:
        try:
            job = self._waiting.popleft()()
        except IndexError:
            return False
        if job:
            job.run()
        return True

    def _results(self, jobs: deque[_Job]) -> Iterator[Any]:
        while jobs:
            jobs[0].run()
            while not jobs[0].outcome.done() and self._run_next():
                pass
            yield jobs.popleft().outcome.result()


@contextmanager
def shared_map(threads: int) -> Iterator[Mapper]:
    """Give a `map` for `threads` threads, the caller's included. With one it is lazy; with more it starts at once.

    The caller works rather than waits, because a thread too many would only fight the others for the GIL.
    """
    if threads == 1:
        yield map
        return
    pool = ThreadPoolExecutor(threads - 1)
    try:
        yield _Backlog(pool).map
    finally:
        pool.shutdown(cancel_futures=True)
