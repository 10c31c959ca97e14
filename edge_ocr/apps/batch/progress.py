"""A progress bar, shown only on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

_LAYOUT = "{percentage:3.0f}%|{bar}| {n:.0f}/{total} {unit} [{elapsed}<{remaining}]"
_LAYOUT_WITHOUT_TOTAL = "{n:.0f} {unit} [{elapsed}]"
_QUIET_S = 0.5  # work that is over sooner never draws a bar


class Progress:
    """Counts finished work, and draws a bar on standard error if that is a terminal. `total` may be unknown."""

    def __init__(self, total: int | None, unit: str = "files") -> None:
        self._bar: Any = None
        self._drawn = False
        if sys.stderr.isatty():
            from tqdm import tqdm

            layout = _LAYOUT if total else _LAYOUT_WITHOUT_TOTAL
            self._bar = tqdm(total=total, unit=unit, bar_format=layout, leave=False, delay=_QUIET_S, miniters=0)

    def advance(self, amount: float = 1) -> None:
        """Count `amount` more units as done."""
        if self._bar is not None:
            left = self._bar.total - self._bar.n if self._bar.total else amount
            self._drawn |= bool(self._bar.update(min(amount, left)))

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
