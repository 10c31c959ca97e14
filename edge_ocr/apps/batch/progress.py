"""A progress bar, shown only on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

_LAYOUT = "{percentage:3.0f}%|{bar}| {n:.0f}/{total} {unit} [{elapsed}<{remaining}]"
_QUIET_S = 0.5  # work that is over sooner never draws a bar


class Progress:
    """Counts finished work, and draws a bar on standard error if that is a terminal."""

    def __init__(self, total: int, unit: str = "files") -> None:
        self._bar: Any = None
        self._drawn = False
        if sys.stderr.isatty():
            from tqdm import tqdm

            self._bar = tqdm(total=total, unit=unit, bar_format=_LAYOUT, leave=False, delay=_QUIET_S, miniters=0)

    def advance(self, amount: float = 1) -> None:
        """Count `amount` more units as done."""
        if self._bar is not None:
            self._drawn |= bool(self._bar.update(min(amount, self._bar.total - self._bar.n)))

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Take the bar away while something else is printed."""
        if self._drawn:
            self._bar.clear()
        yield
        if self._drawn:
            self._bar.refresh()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()
