"""Seeded clips, one for each trouble that a camera meets, with what should settle in each."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from edge_ocr.settings.region import Region
from tools.benchmarks.stream.stage import CARD, HEIGHT, WIDTH, Stage

FRAME_RATE = 30
_EVERY = 20


@dataclass(frozen=True)
class Clip:
    """`values` is what one line shows in turn, each with the first frame that shows it whole.

    The `fixed` lines never change. All of these, and nothing else, should settle once. With `one_id`, the changing
    line should keep its id throughout.
    """

    draw: Callable[[int], np.ndarray]
    length: int
    values: list[tuple[int, str]]
    fixed: tuple[str, ...] = ()
    regions: tuple[Region, ...] = ()
    one_id: bool = True
    time_of: Callable[[int], float] = lambda index: index / FRAME_RATE

    def frames(self) -> Iterator[tuple[np.ndarray, float]]:
        return ((self.draw(index), self.time_of(index)) for index in range(self.length))


CLIPS: dict[str, Callable[[Stage], Clip]] = {}


def make_clip(trouble: str, seed: int = 0) -> Clip:
    return CLIPS[trouble](Stage(seed))


def _clip(make: Callable[[Stage], Clip]) -> Callable[[Stage], Clip]:
    CLIPS[make.__name__] = make
    return make


def _wave(index: int, period: float, phase: float = 0) -> float:
    return math.sin(2 * math.pi * index / period + phase)


def _counter(stage: Stage, film: Callable[[np.ndarray, int], np.ndarray], every: int = _EVERY, **more: object) -> Clip:
    """Film a ticket whose number changes twice. `film` makes each frame from the ticket."""
    numbers = stage.numbers(3)
    tickets = [stage.ticket(number) for number in numbers]
    values = [(turn * every, stage.line(number)) for turn, number in enumerate(numbers)]
    return Clip(
        lambda index: film(tickets[index // every], index), 3 * every, values, (stage.heading, stage.footer), **more
    )


def _still(stage: Stage) -> Callable[[np.ndarray], np.ndarray]:
    """Give what shoots a card with the camera at rest, and remembers the last shot."""
    last: list[np.ndarray] = []

    def shoot(card: np.ndarray) -> np.ndarray:
        if not last or last[0] is not card:
            last[:] = card, stage.shoot(stage.scene(card))
        return last[1]

    return shoot


def _lit(stage: Stage, gain: Callable[[int], float | np.ndarray], noise: float = 2.0, **more: object) -> Clip:
    shoot = _still(stage)
    return _counter(stage, lambda card, index: stage.expose(shoot(card), gain(index), noise), **more)


@_clip
def steady(stage: Stage) -> Clip:
    return _lit(stage, lambda _: 1.0)


@_clip
def noise(stage: Stage) -> Clip:
    return _lit(stage, lambda _: 0.6, noise=8)


@_clip
def flicker(stage: Stage) -> Clip:
    """Simulate mains light under a rolling shutter: bands that run down the frame."""
    rows = np.arange(HEIGHT)[:, None]
    return _lit(stage, lambda index: 1 + 0.14 * np.sin(rows / 22 + 2.1 * index))


@_clip
def exposure_steps(stage: Stage) -> Clip:
    gains = stage.random.uniform(0.5, 1.2, 10)
    return _lit(stage, lambda index: gains[index // 7])


@_clip
def drifting_light(stage: Stage) -> Clip:
    columns = np.linspace(-1, 1, WIDTH)
    return _lit(stage, lambda index: 0.8 + 0.35 * columns * _wave(index, 70))


@_clip
def jumping_clock(stage: Stage) -> Clip:
    leaps = {0: 0.0, 1: 86_400.0, 2: -1e9, 3: 5.0}
    return _lit(stage, lambda _: 1.0, time_of=lambda index: leaps[(index + 12) // 21] + index / FRAME_RATE)


def _filmed(stage: Stage, camera: Callable[[int], dict], every: int = _EVERY) -> Clip:
    return _counter(stage, lambda card, index: stage.expose(stage.shoot(stage.scene(card), **camera(index))), every)


@_clip
def shake(stage: Stage) -> Clip:
    jolts = stage.random.normal(0, 2, (3 * _EVERY, 2))
    return _filmed(
        stage, lambda n: {"shift": jolts[n] + (25 * _wave(n, 31), 14 * _wave(n, 23)), "angle": 2 * _wave(n, 17)}
    )


@_clip
def zoom(stage: Stage) -> Clip:
    return _filmed(stage, lambda index: {"zoom": 0.85 * 1.01**index})


@_clip
def rotation(stage: Stage) -> Clip:
    return _filmed(stage, lambda index: {"angle": 1.2 * index - 10, "zoom": 0.95})


@_clip
def hunting_focus(stage: Stage) -> Clip:
    """Film numbers that each come while the view is blurred."""
    clip = _filmed(stage, lambda index: {"blur_px": 0.7 + 3.3 * max(0, _wave(index, 36, 1)) ** 0.7}, every=36)
    return Clip(clip.draw, clip.length, [(start + 13, text) for start, text in clip.values], clip.fixed)


@_clip
def pan_into_view(stage: Stage) -> Clip:
    number = stage.numbers(1)[0]
    scene = stage.scene(stage.ticket(number), (170, 0))

    def draw(index: int) -> np.ndarray:
        return stage.expose(stage.shoot(scene, (max(330 - 7 * index, -60), 0)))

    return Clip(draw, 75, [(38, stage.line(number))], (stage.heading, stage.footer))


@_clip
def moving_object(stage: Stage) -> Clip:
    """Film a card that slides and turns over a desk that stays."""

    def film(card: np.ndarray, index: int) -> np.ndarray:
        scene = stage.scene(card, (110 * _wave(index, 75), 40 * _wave(index, 50)), 8 * _wave(index, 60))
        return stage.expose(stage.shoot(scene))

    return _counter(stage, film)


@_clip
def scrolling(stage: Stage) -> Clip:
    """Film lines that roll up through the frame, as on a terminal or in film credits."""
    lines = [stage.line(str(number)) for number in stage.random.choice(np.arange(2000, 9999), 10, replace=False)]
    roll = np.pad(stage.card(lines, (WIDTH, 48 * len(lines) + 40), left=160), ((HEIGHT // 2, HEIGHT), (0, 0)), "edge")
    roll = cv2.GaussianBlur(roll, (0, 0), 0.7)
    return Clip(lambda index: stage.expose(roll[5 * index : 5 * index + HEIGHT]), 96, [], tuple(lines))


def _hand(stage: Stage, tip_x: Callable[[int], float], length: int, change_at: int | None = None) -> Clip:
    numbers, grey = stage.numbers(2), int(stage.random.integers(100, 150))
    shots = [stage.shoot(stage.scene(stage.ticket(number))) for number in numbers]

    def draw(index: int) -> np.ndarray:
        shot = shots[change_at is not None and index >= change_at]
        return stage.expose(stage.hand(shot, (stage.place[0] + tip_x(index), stage.place[1] + 84), grey))

    values = [(0, stage.line(numbers[0]))] + [(length - 14, stage.line(numbers[1]))] * (change_at is not None)
    return Clip(draw, length, values, (stage.heading, stage.footer))


@_clip
def passing_hand(stage: Stage) -> Clip:
    return _hand(stage, lambda index: -150 + 24 * abs(index - 28), 60)


@_clip
def change_behind_hand(stage: Stage) -> Clip:
    return _hand(stage, lambda index: -150 + 24 * abs(index - 28), 60, change_at=28)


@_clip
def resting_finger(stage: Stage) -> Clip:
    """Film a finger that creeps over the last digits, and stays for longer than a hidden line is held."""
    stop = 26 + 4.9 * stage.size_px
    return _hand(stage, lambda index: stop + 7 * max(abs(index - 60) - 30, 0), 120)


@_clip
def hand_withdraws(stage: Stage) -> Clip:
    """Film a card that is first seen with a hand over half of each line."""
    clip = _hand(stage, lambda index: -40 + 6 * index, 72)
    return Clip(clip.draw, clip.length, [(40, text) for _, text in clip.values], clip.fixed)


@_clip
def slow_display(stage: Stage) -> Clip:
    """Film numbers that each fade into the next over eight frames, as on a cold LCD."""
    numbers = stage.numbers(5)[::2]
    numbers[1] = str(int(numbers[0]) + 111)
    shots = [stage.shoot(stage.scene(stage.ticket(number))) for number in numbers]

    def draw(index: int) -> np.ndarray:
        turn, share = index // 24, min((index % 24 + 1) / 8, 1)
        return stage.expose(cv2.addWeighted(shots[max(turn - 1, 0)], 1 - share, shots[turn], share, 0))

    values = [(24 * turn + 7 * bool(turn), stage.line(number)) for turn, number in enumerate(numbers)]
    return Clip(draw, 72, values, (stage.heading, stage.footer))


def _sequence(stage: Stage, card_of: Callable[[str], np.ndarray], shown: list[str]) -> Callable[[int], np.ndarray]:
    shot = cache(lambda text: stage.shoot(stage.scene(card_of(text) if text else None)))
    return lambda index: stage.expose(shot(shown[index]))


@_clip
def half_changed(stage: Stage) -> Clip:
    """Film a display that redraws one digit at a time, and so shows false numbers for two frames each."""
    start = stage.pick("234567")
    old, new = start + "999", f"{int(start) + 1}000"
    shown = [old] * 15 + [old[:cut] + new[cut:] for cut in (3, 3, 2, 2, 1, 1)] + [new] * 15
    values = [(0, stage.line(old)), (21, stage.line(new))]
    return Clip(_sequence(stage, stage.ticket, shown), len(shown), values, (stage.heading, stage.footer))


def _turns(
    stage: Stage,
    card_of: Callable[[str], np.ndarray],
    texts: list[str],
    line: Callable[[str], str],
    each: int = 14,
    last: int = 0,
    **more: object,
) -> Clip:
    """Show every text for `each` frames, and the last for at least `last`."""
    shown = [text for text in texts for _ in range(each)] + texts[-1:] * (last - each)
    values = [(each * turn, line(text)) for turn, text in enumerate(texts)]
    return Clip(_sequence(stage, card_of, shown), len(shown), values, **more)


@_clip
def changing_length(stage: Stage) -> Clip:
    texts = ["99", "100", "1001", "100", "7", "74526"]
    # A value that gains or loses a digit must outlast a digit that only dims.
    return _turns(stage, stage.ticket, texts, stage.line, each=20, fixed=(stage.heading, stage.footer))


@_clip
def decimal_point(stage: Stage) -> Clip:
    digits = stage.numbers(1, 4)[0]
    texts = [f"{digits[:cut]}.{digits[cut:]}" for cut in (2, 3, 1)] + [digits]
    # A point that goes dark may be blinking, so the last value takes longer.
    return _turns(stage, stage.ticket, texts, stage.line, last=45, fixed=(stage.heading, stage.footer))


@_clip
def seven_segment(stage: Stage) -> Clip:
    region = Region("meter", box=(stage.place[0] + 15, stage.place[1] + 45, CARD[0] - 30, 80), charset="0123456789.")
    return _turns(stage, stage.display, ["28.63", "28.68", "20.68", "206.8", "206.9"], str, regions=(region,))


@_clip
def new_tickets(stage: Stage) -> Clip:
    """Film a ticket that is pushed in, read and pulled out, and two seconds later the next."""
    numbers = stage.numbers(2)
    tickets, desk = [stage.ticket(number) for number in numbers], stage.shoot(stage.scene(None))

    def draw(index: int) -> np.ndarray:
        turn, step = divmod(index, 90)
        away = 45 * max(abs(step - 18) - 10, 0)
        return stage.expose(desk if away > 360 else stage.shoot(stage.scene(tickets[turn], (0, away))))

    values = [(90 * turn + 8, stage.line(number)) for turn, number in enumerate(numbers)]
    return Clip(draw, 126, values, (stage.heading, stage.footer) * 2, one_id=False)


@_clip
def camera_bump(stage: Stage) -> Clip:
    """Film a camera that is knocked by more than the height of a region around the number's line."""
    region = Region("number", box=(stage.place[0] + 12, stage.place[1] + 60, CARD[0] - 24, 46))
    knock = stage.random.uniform(40, 60, 2) * stage.random.choice((-1, 1), 2)
    clip = _filmed(stage, lambda index: {"shift": knock, "angle": 2} if index >= 11 else {})
    return Clip(clip.draw, clip.length, clip.values, regions=(region,))


@_clip
def frame_size(stage: Stage) -> Clip:
    clip = steady(stage)

    def draw(index: int) -> np.ndarray:
        return cv2.resize(clip.draw(index), None, fx=(scale := (1, 1.5, 0.8)[(index + 10) // 24]), fy=scale)

    return Clip(draw, clip.length, clip.values, clip.fixed)


@_clip
def caption(stage: Stage) -> Clip:
    """Film text that stays in place over a scene that moves."""
    numbers = stage.numbers(3)
    stage.paper, stage.ink = 0, 255
    letters = [stage.card([stage.line(number)], (WIDTH, HEIGHT), left=200) for number in numbers]

    def draw(index: int) -> np.ndarray:
        scene = stage.shoot(stage.desk, (4 * index - 120, 0))
        return stage.expose(cv2.max(scene, cv2.GaussianBlur(letters[index // 30], (0, 0), 0.7)))

    return Clip(draw, 90, [(30 * turn, stage.line(number)) for turn, number in enumerate(numbers)])


@_clip
def bare_desk(stage: Stage) -> Clip:
    def draw(index: int) -> np.ndarray:
        desk = stage.shoot(stage.desk, (60 * _wave(index, 60), 0))
        return stage.expose(stage.hand(desk, (300 + 200 * _wave(index, 40), 180), 170))

    return Clip(draw, 45, [])
