"""Keep what is costly to draw, so that many of the detector's crops can be made from it."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from tools.training import camera
from tools.training.clutter import draw_clutter
from tools.training.dice import Dice
from tools.training.faces import Face, pick_face
from tools.training.ink import Ink, draw_line, draw_text, printable
from tools.training.texts import line_of_text

_Thing = TypeVar("_Thing")
_KEPT = 200

# The forms that the cells of one column of a table take.
FIGURES: dict[str, Callable[[Dice], str]] = {
    "digit": lambda dice: dice.choice("01112345678"),
    "count": lambda dice: str(int(dice.log_uniform(1, 3000))),
    "decimal": lambda dice: f"{dice.log_uniform(0.1, 200):.1f}",
    "signed": lambda dice: f"{dice.gauss(0, 2):.2f}",
    "chance": lambda dice: dice.choice((f"{dice.random():.3f}", f"{dice.random():.2f}*", "<0.001", "NS")),
    "share": lambda dice: f"{dice.randrange(200)} ({dice.uniform(0, 99):.1f})",
    "spread": lambda dice: f"{dice.uniform(0, 99):.1f} ± {dice.uniform(0, 9):.1f}",
    "range": lambda dice: dice.choice(("{}-{}", "[{}, {}]", "{}/{}")).format(dice.randrange(20), dice.randrange(99)),
    "mark": lambda dice: dice.choice(("+", "+", "-", "x", "Y", "N", "M", "F", "NA", "%", "n", "0")),
}


class Fount:
    """One face, with the lines that have been set in it, for layouts whose lines must all look alike."""

    def __init__(self, dice: Dice, face: Face) -> None:
        self._dice, self._face = dice, face
        self._set: dict[str, Ink] = {}
        self._samples: dict[str, list[Ink]] = {}

    def ink(self, text: str) -> Ink:
        """Return the text as it is set in this face."""
        if text not in self._set:
            shown = printable(self._face, text)
            self._set[text] = Ink(draw_text(self._dice, self._face, shown), shown, "press")
        return self._set[text]

    def sample(self, form: str) -> Ink:
        """Return a figure in one of the forms of `FIGURES`, a `word` or a `phrase`."""
        dice, samples = self._dice, self._samples.setdefault(form, [])
        if (index := dice.randrange(8)) < len(samples):
            return samples[index]
        if form in FIGURES:
            samples.append(self.ink(FIGURES[form](dice)))
        else:
            length = dice.randint(3, 7) if form == "word" else dice.randint(12, 36)
            samples.append(self.ink(line_of_text(dice, dice.choice(("loose", "prose")), length)))
        return samples[-1]


class Stock:
    """Pools of lines, founts and scenes. Each is renewed bit by bit as it is used."""

    def __init__(self, dice: Dice) -> None:
        self.dice = dice
        self._pools: dict[Hashable, list[Any]] = {}

    def take(self, name: Hashable, draw: Callable[[], _Thing], fresh: float, kept: int = _KEPT) -> _Thing:
        """Return something from the named pool. With the chance `fresh`, or more while it is small, draw it anew."""
        pool = self._pools.setdefault(name, [])
        if self.dice.random() < fresh + 4 / (len(pool) + 1) ** 1.3:
            pool.append(draw())
            del pool[:-kept]
            return pool[-1]
        return pool[int(self.dice.random() * len(pool))]

    def line(self, length: int, printer: str, kind: str | None = None, fresh: float = 0.02) -> Ink:
        """Return a line from `draw_line`. A layout with few lines can afford a higher chance of a `fresh` one."""
        return self.take((printer, length, kind), partial(draw_line, self.dice, length, printer, kind), fresh)

    def clutter(self) -> Ink:
        """Return something shaped like a line that is no text."""
        return self.take("clutter", partial(draw_clutter, self.dice), 0.3)

    def fount(self, *groups: str) -> Fount:
        """Return a fount from one of these groups of faces."""
        dice = self.dice
        return self.take(groups, lambda: Fount(dice, pick_face(dice, dice.choice(groups), "0123456789")), 0.05, 40)

    def scenery(self, shape: tuple[int, int]) -> np.ndarray:
        """Return a square float32 scene with no text in it, turned or mirrored at random. Do not write to it."""
        dice = self.dice
        scene = self.take(("scenery", shape), partial(camera.scenery, dice, shape), 0.25, 100)
        return (scene.T if dice.chance(0.25) else scene)[:: dice.choice((1, -1)), :: dice.choice((1, -1))].copy()
