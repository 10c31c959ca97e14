"""Slow output, done beside the frame loop."""

import queue
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

Job = TypeVar("Job")


class Worker(Generic[Job]):
    """A thread that does `work` on each job in order. What `work` raises comes out of the next `offer`."""

    def __init__(self, name: str, work: Callable[[Job], None], *, backlog: int) -> None:
        self._work = work
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._room = threading.Semaphore(backlog)
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name=f"edge-ocr {name}", daemon=True)
        self._thread.start()

    def offer(self, job: Job, timeout_s: float = 0) -> bool:
        """Queue a job. False if the backlog stays full."""
        self.check()
        if not self._room.acquire(timeout=timeout_s):
            return False
        self._jobs.put(job)
        return True

    def check(self) -> None:
        if (failure := self._failure) is not None:
            self._failure = None
            raise failure

    def close(self, timeout_s: float) -> bool:
        """Finish the queued jobs. False if there was not the time; it may then be called again."""
        self._jobs.put(None)
        self._thread.join(timeout_s)
        self.check()
        return not self._thread.is_alive()

    def _run(self) -> None:
        while (job := self._jobs.get()) is not None:
            try:
                self._work(job)
            except Exception as error:
                self._failure = error
            self._room.release()
