"""Ending on Ctrl-C or SIGTERM, and ending even when a camera's driver or a pipe will not let go."""

import logging
import os
import signal
import threading
from collections.abc import Callable
from typing import Self

DEADLINE_S = 8.0

_log = logging.getLogger("edge_ocr")


class Ending:
    """Handles Ctrl-C and SIGTERM inside a `with` block.

    A signal interrupts the start-up or, after `hand_over`, stops the loop. The process then has `DEADLINE_S` to end.
    """

    def __init__(self) -> None:
        self.requested = self.interrupted = False
        self._stop: Callable[[], None] = self._interrupt
        self._deadline = threading.Timer(DEADLINE_S, self._give_up)
        self._deadline.daemon = True

    def __enter__(self) -> Self:
        numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
        self._previous = {number: signal.signal(number, self._on_signal) for number in numbers}
        return self

    def __exit__(self, *_: object) -> None:
        self._deadline.cancel()
        for number, handler in self._previous.items():
            signal.signal(number, handler)

    def hand_over(self, stop: Callable[[], None]) -> None:
        self._stop = stop
        if self.requested:  # some library swallowed the interruption
            stop()

    def _on_signal(self, *_: object) -> None:
        if not self.requested:
            self.requested = True
            self._deadline.start()
            self._stop()

    def _interrupt(self) -> None:
        self.interrupted = True
        raise KeyboardInterrupt

    @staticmethod
    def _give_up() -> None:
        _log.error("could not stop cleanly within %g s", DEADLINE_S)
        os._exit(1)


def abandon_hung_threads(exit_code: int) -> None:
    """If one of our threads outlived its `close`, exit at once: Python's own clean-up would hang or crash on it."""
    if any(thread.name in ("edge-ocr camera", "edge-ocr stdout") for thread in threading.enumerate()):
        os._exit(exit_code)
