"""Simulate a year of a water meter's readings, and count the wrong values that are published.

    python -m tools.trials.meters.year --seeds 5

No picture is read. What the recogniser would say of each wheel is drawn at random, and goes through the product's own
weighing, settling and rules. Fog blurs wheels, darkness hides them, the program restarts, and its clock jumps. Glare
turns one wheel into another digit for hours: with full confidence on the wheels for tens and above, and with up to
even odds on the others. A sure misreading of a low wheel looks exactly like use, and is not simulated.
"""

import argparse
import itertools
from dataclasses import dataclass, field

import numpy as np

from edge_ocr import Region, StreamSettings
from edge_ocr.common.results import Polygon
from edge_ocr.recognize.wheels import Wheels
from edge_ocr.stream.meter import MeterRules
from edge_ocr.stream.meter.direct import DirectRegion
from edge_ocr.stream.meter.ledger import Ledger
from edge_ocr.stream.meter.look import Look, weigh_counter

WHEELS, DECIMALS = 7, 2
REGION = Region("water", (0, 0, 200, 40), preset="counter", unit="m³", decimals=DECIMALS, increasing=True)
_DAY_S = 86_400.0
# How often each trouble begins, a day, and its least and most hours.
_TROUBLES = {"fog": (0.1, 2, 60), "dark": (0.1, 2, 70), "glare": (0.3, 1, 8)}
_RESTARTS_A_DAY, _JUMPS_A_DAY = 0.1, 0.04
_NO_PICTURE = np.zeros((1, 1), np.uint8)


def seen_wheels(dice: np.random.Generator, steps: float) -> Wheels:
    """Give what a recogniser says of a clear picture of a counter whose last wheel has made this many steps."""
    digits, turns, turn = np.empty((WHEELS, 10)), np.empty(WHEELS, complex), steps % 1
    for index in reversed(range(WHEELS)):
        digit = int(steps) // 10 ** (WHEELS - 1 - index) % 10
        position = digit + turn + dice.normal(0, 0.05)
        offsets = (position - np.arange(10) + 5) % 10 - 5
        digits[index] = 1 / (1 + np.exp((np.abs(offsets) - 0.5) / 0.04)) + dice.exponential(0.0005, 10)
        turns[index] = np.exp(2j * np.pi * position)
        turn *= digit == 9
    return Wheels(digits / digits.sum(axis=1, keepdims=True), np.ones(WHEELS), turns)


class _Camera:
    """Stands in for a counter's display: it shows `wheels`, or nothing."""

    outline: Polygon = REGION.corners
    wheels: Wheels | None = None

    def look(self, picture: np.ndarray, pose: object, ledger: Ledger | None, now_s: float) -> Look:
        return weigh_counter(self.wheels, (), DECIMALS, ledger, now_s) if self.wheels and ledger else Look()

    def watched(self) -> list[Polygon]:
        return []


@dataclass
class Outcome:
    """The `wrong` values with the truth, some counts, and how many `clear` views left the value `behind`."""

    wrong: list[tuple[float, float]] = field(default_factory=list)
    published: int = 0
    rejected: int = 0
    clear: int = 0
    behind: int = 0


def _troubled(dice: np.random.Generator, wheels: Wheels, trouble: str, wheel: int, digit: int) -> Wheels | None:
    if trouble == "dark":
        return None
    if trouble == "fog":
        for index in range(wheel, min(wheel + 2, WHEELS)):
            wheels.digits[index] = 0.15 * wheels.digits[index] + 0.85 * dice.dirichlet(np.full(10, 2.0))
            wheels.turns[index] = dice.uniform(0.5, 1) * np.exp(2j * np.pi * dice.normal(0, 0.15))
    elif trouble == "glare":
        share = dice.uniform(0.9, 0.999) if wheel < WHEELS - DECIMALS - 1 else dice.uniform(0.2, 0.5)
        wheels.digits[wheel] = (1 - share) * wheels.digits[wheel] + share * np.eye(10)[digit]
        wheels.turns[wheel] = (1 - share) * wheels.turns[wheel] + share
    return wheels


def _start(camera: _Camera, before: MeterRules | None, age_s: float) -> tuple[MeterRules, DirectRegion]:
    """Start the program, with what the one before it stored."""
    rules = MeterRules()
    rules.set_regions([REGION])
    if before and (state := before.states[REGION.name]).value:
        rules.set_value(REGION.name, state.value, age_s - (state.seen_s or 0), state.learnt)
    return rules, DirectRegion(REGION, camera, StreamSettings(), itertools.count(1).__next__)


def simulate(seed: int, days: float = 365, interval_s: float = 1800) -> Outcome:
    """Take a burst of two frames every `interval_s`. The first day is free of troubles, as set-up would be."""
    dice, camera, outcome = np.random.default_rng(seed), _Camera(), Outcome()
    rules, direct = _start(camera, None, 0)
    steps, clock_error_s, held = dice.uniform(0, 10**6), 0.0, 0.0
    trouble, until_s, wheel, digit = "", _DAY_S, 0, 0
    for time_s in np.arange(0, days * _DAY_S, interval_s).tolist():
        share = interval_s / _DAY_S
        # A dozen uses a day of 30 litres each, and now and then the garden.
        steps += dice.exponential(3, dice.poisson(12 * share)).sum() + 150 * (dice.random() < 0.05 * share)
        if time_s >= until_s:
            trouble = next((name for name, (rate, *_) in _TROUBLES.items() if dice.random() < rate * share), "")
            until_s = time_s + 3600 * dice.uniform(*_TROUBLES[trouble][1:]) if trouble else time_s
            wheel, digit = int(dice.integers(WHEELS)), int(dice.integers(10))
        if time_s > _DAY_S and dice.random() < _JUMPS_A_DAY * share:
            clock_error_s += dice.choice([-1, 1]) * dice.choice([3600, _DAY_S, 3650 * _DAY_S])
        if dice.random() < _RESTARTS_A_DAY * share:
            rules, direct = _start(camera, rules, time_s + clock_error_s)
        camera.wheels = _troubled(dice, seen_wheels(dice, steps), trouble, wheel, digit)
        direct.forget_view()
        for frame_s in (time_s, time_s + 0.2):
            timestamp = frame_s + clock_error_s
            ledger, clock_s = rules.ledger(REGION.name), rules.clock_s(timestamp)
            events, result = direct.look(_NO_PICTURE, ledger, frame_s, clock_s, timestamp)
            for event in rules.filter(events, timestamp, {REGION.name: result}):
                outcome.rejected += event.type == "rejected"
                if event.type == "settled":
                    held, outcome.published = float(event.value or 0) * 10**DECIMALS, outcome.published + 1
                    if abs(round(held) - int(steps)) > 1:
                        outcome.wrong.append((held / 10**DECIMALS, round(steps / 10**DECIMALS, 3)))
        outcome.clear += not trouble
        outcome.behind += not trouble and abs(round(held) - int(steps)) > 1
    return outcome


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--interval", type=float, default=1800, metavar="SECONDS")
    arguments = parser.parse_args()
    outcomes = [simulate(seed, interval_s=arguments.interval) for seed in range(arguments.seeds)]
    print(*outcomes, sep="\n")
    raise SystemExit(any(outcome.wrong for outcome in outcomes))
