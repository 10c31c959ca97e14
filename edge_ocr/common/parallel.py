"""An ordered parallel `map` in which the calling thread also does a share of the work."""

import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]


class _Job:
    """One call, which is run by the first thread to claim it."""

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
    """A queue of jobs. It holds weak references, so dropping a result iterator cancels the jobs not yet begun."""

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
    """Yield a `map` that uses `threads` threads, including the caller's. It is lazy only with one thread.

    Unlike with `ThreadPoolExecutor.map`, the caller runs jobs while it waits. That saves one thread, which would
    compete with the others for the GIL.
    """
    if threads == 1:
        yield map
        return
    pool = ThreadPoolExecutor(threads - 1)
    try:
        yield _Backlog(pool).map
    finally:
        pool.shutdown(cancel_futures=True)


def map_then(work: Callable[[Any], Any], then: Callable[[Any], Any], items: Sequence[Any], threads: int) -> list[Any]:
    """Give `then(work(item))` for each item. `work` runs on all threads, and `then` on one at a time.

    No thread waits for its turn at `then`. It leaves its item to the thread that is there, and goes on with `work`.
    """
    results: list[Any] = [None] * len(items)
    ready: deque[tuple[int, Any]] = deque()
    turn = threading.Lock()

    def run(index: int) -> None:
        ready.append((index, work(items[index])))
        while ready and turn.acquire(blocking=False):
            try:
                while ready:
                    index, outcome = ready.popleft()
                    results[index] = then(outcome)
            finally:
                turn.release()

    with shared_map(max(min(threads, len(items)), 1)) as shared:
        list(shared(run, range(len(items))))
    return results
