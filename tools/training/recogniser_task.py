"""Batches, loss and validation for the recognisers."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor
from torch.nn import functional

from edge_ocr.common.scores import BLANK
from edge_ocr.recognize.strip_input import GAP_PX, HEIGHT_PX, STEP_PX, standardised_row
from tools.training import mixtures, sets
from tools.training.dice import Dice
from tools.training.networks import FIT_GAIN, MARKS, POSE
from tools.training.own import CLASSES
from tools.training.patches import real_patch
from tools.training.strips import Strip, draw_strips, patch_strip

_CLASS_OF = {character: index for index, characters in enumerate(CLASSES) for character in characters}
# With fewer rows, the optimiser takes too large a share of a step.
_ROWS, _ROW_PX = 32, 448
# A strip with this CTC loss for each character counts half as much as one that is read well.
_HALF_WEIGHT_LOSS = 1.2
# How many steps at each end of a strip say whether it is cut short.
_END_STEPS = 2
# Print that is no counter teaches a turn of 0, with this weight beside a wheel's.
_STILL_WEIGHT = 0.03


class Place(NamedTuple):
    """Where a strip lies among all the steps of a batch, and its text as classes."""

    first: int
    steps: int
    labels: list[int]


class StripBatch(NamedTuple):
    """Rows that are packed with strips, as they are in use.

    `targets` has a row from `_step_targets` for each step. `places` lists the strips that are to be read: those that
    are upright and whole.
    """

    inputs: Tensor
    targets: Tensor
    places: list[Place]


def _step_targets(strip: Strip) -> np.ndarray:
    """Return, for each step: has text, upside down, log scale, drop, turn, its weight, cut short, its weight."""
    targets = np.zeros((strip.pixels.shape[1] // STEP_PX, 8), np.float32)
    targets[:, :4] = bool(strip.text), strip.upside_down, strip.log_scale, strip.drop
    if strip.text and not strip.upside_down:
        if strip.turns is not None:
            targets[:, 4], targets[:, 5] = strip.turns, 1
        elif strip.kind not in ("wheels", "real", "distorted", "mined"):  # these may hold wheels with unknown turns
            targets[:, 5] = _STILL_WEIGHT
        targets[:_END_STEPS, 6:], targets[-_END_STEPS:, 6:] = (strip.cut_short[0], 1), (strip.cut_short[1], 1)
    return targets


def packed(strips: Iterator[Strip]) -> Iterator[StripBatch]:
    """Pack strips into batches. A strip that is too long for a row, or has an unknown character, is left out."""
    usable = (s for s in strips if s.pixels.shape[1] <= _ROW_PX and all(c in _CLASS_OF for c in s.text))
    waiting = list(islice(usable, 14))
    while waiting:
        rows, places = np.zeros((_ROWS, 1, HEIGHT_PX, _ROW_PX), np.float32), []
        targets = np.zeros((_ROWS * _ROW_PX // STEP_PX, 8), np.float32)
        for row in range(_ROWS):
            left, chosen = 0, []
            while strip := next((s for s in waiting if left + s.pixels.shape[1] <= _ROW_PX), None):
                waiting = [*(other for other in waiting if other is not strip), *islice(usable, 1)]
                first, steps = (row * _ROW_PX + left) // STEP_PX, strip.pixels.shape[1] // STEP_PX
                chosen.append(strip.pixels)
                targets[first : first + steps] = _step_targets(strip)
                if not (strip.upside_down or any(strip.cut_short)):
                    places.append(Place(first, steps, [_CLASS_OF[c] for c in strip.text]))
                left += strip.pixels.shape[1] + GAP_PX
            if chosen:
                rows[row, 0, :, : left - GAP_PX] = standardised_row(chosen)[0]
        yield StripBatch(torch.from_numpy(rows), torch.from_numpy(targets), places)


def batches(kinds: dict[str, float], dice: Dice) -> Iterator[StripBatch]:
    """Yield endless batches of strips, of the given kinds in the given proportions."""
    return packed(draw_strips(dice, kinds))


def validation() -> dict[str, list[StripBatch]]:
    """Return generated strips of each family of kinds, and the held-out strips of each real set."""
    found = {name: list(islice(batches(kinds, Dice(name)), 4)) for name, kinds in mixtures.VALIDATION.items()}
    for name, lines in sets.lines(held_out=True).items():
        dice = Dice(name)
        found[name] = list(
            packed(patch_strip(dice, real_patch(dice, line, False), "real", False) for line in lines[:120])
        )
    return found


def _ctc_loss(logs: Tensor, places: list[Place]) -> Tensor:
    """Return the summed CTC loss of some strips.

    Each strip is given only the classes in its own text, which is five times quicker than giving it all of them.
    """
    firsts, lengths, labels = zip(*places, strict=True)
    used = [list(dict.fromkeys([BLANK, *row])) for row in labels]
    with logs.device:
        classes = torch.tensor([row + [BLANK] * (max(map(len, used)) - len(row)) for row in used])
        steps = torch.arange(max(lengths))[:, None]
        at = (steps + torch.tensor(firsts)).clamp(max=len(logs) - 1)
        targets = [own.index(c) for own, row in zip(used, labels, strict=True) for c in row]
        targets, inside = torch.tensor(targets, dtype=torch.long), steps < torch.tensor(lengths)
        counts = torch.tensor([len(row) for row in labels])
    gathered = logs.take(at[..., None] * logs.shape[1] + classes)
    losses = functional.ctc_loss(
        gathered, targets, lengths, tuple(map(len, labels)), reduction="none", zero_infinity=True
    )
    # PyTorch's gradient holds a term that only cancels over all classes, so it is taken out here.
    surplus = (gathered.exp().sum(2) * (inside & (losses != 0))).sum(0)
    # A strip that came out illegible has a large loss and nothing to teach, so it counts for less.
    weights = 1 / (1 + losses.detach() / counts.clamp(min=1) * (counts > 0) / _HALF_WEIGHT_LOSS)
    return ((losses - surplus + surplus.detach()) * weights).sum()


def loss(output: Tensor, batch: StripBatch) -> Tensor:
    """Return the CTC loss for each character, plus the losses of the pose and the marks."""
    steps = output.flatten(0, 2).float()
    classes, upside_down, fit, phase, cut = steps.split([steps.shape[1] - POSE - MARKS, 1, 2, 2, 1], dim=1)
    truth = batch.targets.to(steps.device).split([1, 1, 2, 1, 1, 1, 1], dim=1)
    inked, turned, misfit, turn, turn_weight, cut_short, at_end = truth
    entropy = functional.binary_cross_entropy_with_logits
    fit_loss = ((fit / FIT_GAIN - misfit.nan_to_num()).abs() * inked * (1 - turned) * misfit.isfinite()).mean()
    circle = torch.cat([(2 * torch.pi * turn).cos(), (2 * torch.pi * turn).sin()], dim=1)
    marks_loss = 2 * ((phase - circle).square() * turn_weight).mean() + entropy(cut, cut_short, at_end)
    characters = sum(len(place.labels) for place in batch.places)
    text_loss = _ctc_loss(classes.log_softmax(1), batch.places) / characters
    return text_loss + entropy(upside_down, turned, inked) + fit_loss + marks_loss


def error(output: Tensor, batch: StripBatch) -> tuple[float, float]:
    """Return the number of character errors, and the number of characters."""
    best, wrong = output.flatten(0, 2)[:, : len(CLASSES)].argmax(1), 0
    for first, steps, labels in batch.places:
        read = [label for label in best[first : first + steps].unique_consecutive().tolist() if label != BLANK]
        wrong += Levenshtein.distance(read, labels)
    return wrong, sum(len(place.labels) for place in batch.places)
