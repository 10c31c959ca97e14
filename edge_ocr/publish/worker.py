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

    def offer(self, job: Job, *, wait: bool = False) -> bool:
        """Queue a job. False if the backlog is full."""
        self.check()
        if not self._room.acquire(wait):
            return False
        self._jobs.put(job)
        return True

    def check(self) -> None:
        if (failure := self._failure) is not None:
            self._failure = None
            raise failure

    def close(self, timeout_s: float | None) -> None:
        """Finish the queued jobs, or as many as there is time for."""
        self._jobs.put(None)
        self._thread.join(timeout_s)
        self.check()

    def _run(self) -> None:
        while (job := self._jobs.get()) is not None:
            try:
                self._work(job)
            except Exception as error:
                self._failure = error
            self._room.release()
