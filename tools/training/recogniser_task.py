"""Batches, loss and validation for the recognisers."""

from collections.abc import Callable, Iterator
from itertools import groupby, islice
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
# Distillation divides the logits by this, so that the teacher's second choices count too.
_TEMPERATURE = 2.0


class StripBatch(NamedTuple):
    """Rows that are packed with strips, as they are in use. All but `inputs` have the shape (rows, steps, ...).

    `targets` holds `_step_targets`. The strips that are to be read are those that are upright and whole. At the first
    step of each, `lengths` holds its numbers of steps and of characters, and its classes start there in `labels`.
    """

    inputs: Tensor
    targets: Tensor
    lengths: Tensor
    labels: Tensor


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
        rows = np.zeros((_ROWS, 1, HEIGHT_PX, _ROW_PX), np.float32)
        targets = np.zeros((_ROWS, _ROW_PX // STEP_PX, 8), np.float32)
        lengths, labels = np.zeros((*targets.shape[:2], 2), np.int16), np.full(targets.shape[:2], BLANK, np.int16)
        for row in range(_ROWS):
            left, chosen = 0, []
            while strip := next((s for s in waiting if left + s.pixels.shape[1] <= _ROW_PX), None):
                waiting = [*(other for other in waiting if other is not strip), *islice(usable, 1)]
                first, steps = left // STEP_PX, strip.pixels.shape[1] // STEP_PX
                chosen.append(strip.pixels)
                targets[row, first : first + steps] = _step_targets(strip)
                if not (strip.upside_down or any(strip.cut_short) or len(strip.text) > steps):
                    lengths[row, first] = steps, len(strip.text)
                    labels[row, first : first + len(strip.text)] = [_CLASS_OF[c] for c in strip.text]
                left += strip.pixels.shape[1] + GAP_PX
            if chosen:
                rows[row, 0, :, : left - GAP_PX] = standardised_row(chosen)[0]
        yield StripBatch(*map(torch.from_numpy, (rows, targets, lengths, labels)))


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


def varied(batch: StripBatch) -> StripBatch:
    """Shift, slant and bend half of the rows a little, and change the contrast and the noise of all."""
    rows, _, height, width = batch.inputs.shape
    with batch.inputs.device:
        x, y = ((torch.arange(size) + 0.5) * (2 / size) - 1 for size in (width, height))
        shift, slant, bend, gain, noise, warped = torch.rand(6, rows, 1, 1)
        cloud = functional.interpolate(torch.randn(rows, 2, 3, width // 12), (height, width), mode="bilinear")
    across_px = 4 * shift - 2 + (slant - 0.5) * 3 * y[:, None] + 0.7 * bend * cloud[:, 0]
    grid = torch.stack([x + across_px * (2 / width), y[:, None] + 0.4 * bend * cloud[:, 1] * (2 / height)], dim=3)
    moved = functional.grid_sample(batch.inputs, grid, "bicubic", "border", align_corners=False)
    inputs = torch.where(warped[:, None] < 0.5, moved, batch.inputs) * (0.9 + 0.2 * gain[:, None])
    return batch._replace(inputs=inputs + torch.randn_like(inputs) * (inputs != 0) * (0.12 * noise[:, None] ** 3))


def places(batch: StripBatch) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Return the strips that are to be read: their first steps in the flattened batch, steps, characters and classes.

    The classes are padded with blanks.
    """
    lengths, labels = batch.lengths.flatten(0, 1).long(), batch.labels.flatten().long()
    firsts = lengths[:, 0].nonzero()[:, 0]
    steps, counts = lengths[firsts].unbind(1)
    along = torch.arange(max(int(counts.max()), 1), device=labels.device)
    padded = labels[(firsts[:, None] + along).clamp(max=len(labels) - 1)].masked_fill(along >= counts[:, None], BLANK)
    return firsts, steps, counts, padded


def _ctc_loss(logs: Tensor, batch: StripBatch) -> Tensor:
    """Return the CTC loss for each character.

    Each strip is given only the blank and the classes in its own text, which is five times quicker than all classes.
    """
    firsts, lengths, counts, labels = places(batch)
    classes = functional.pad(labels, (1, 0), value=BLANK)
    targets = (labels[:, :, None] == classes[:, None]).byte().argmax(2)  # the first column of each character's class
    steps = torch.arange(batch.labels.shape[1], device=logs.device)[:, None]
    at = (steps + firsts).clamp(max=len(logs) - 1)[..., None] * logs.shape[1] + classes
    gathered = logs.flatten().gather(0, at.flatten()).view(at.shape)
    losses = functional.ctc_loss(gathered, targets, lengths, counts, reduction="none", zero_infinity=True)
    # PyTorch's gradient holds a term that only cancels over all classes, so it is taken out here.
    surplus = (gathered.exp().sum(2) * ((steps < lengths) & (losses != 0))).sum(0)
    # A strip that came out illegible has a large loss and nothing to teach, so it counts for less.
    weights = 1 / (1 + losses.detach() / counts.clamp(min=1) * (counts > 0) / _HALF_WEIGHT_LOSS)
    return ((losses - surplus + surplus.detach()) * weights).sum() / counts.sum()


def loss(output: Tensor, batch: StripBatch) -> Tensor:
    """Return the CTC loss for each character, plus the losses of the pose and the marks."""
    steps = output.flatten(0, 2).float()
    classes, upside_down, fit, phase, cut = steps.split([steps.shape[1] - POSE - MARKS, 1, 2, 2, 1], dim=1)
    truth = batch.targets.flatten(0, 1).split([1, 1, 2, 1, 1, 1, 1], dim=1)
    inked, turned, misfit, turn, turn_weight, cut_short, at_end = truth
    entropy = functional.binary_cross_entropy_with_logits
    fit_loss = ((fit / FIT_GAIN - misfit.nan_to_num()).abs() * inked * (1 - turned) * misfit.isfinite()).mean()
    circle = torch.cat([(2 * torch.pi * turn).cos(), (2 * torch.pi * turn).sin()], dim=1)
    marks_loss = 2 * ((phase - circle).square() * turn_weight).mean() + entropy(cut, cut_short, at_end)
    return entropy(upside_down, turned, inked) + fit_loss + marks_loss + _ctc_loss(classes.log_softmax(1), batch)


def distilled_loss(teacher: Callable[[Tensor], Tensor], output: Tensor, batch: StripBatch) -> Tensor:
    """Return `loss`, plus how far the softened classes of upright text lie from those of the network `teacher`."""
    with torch.no_grad(), torch.autocast(output.device.type, torch.bfloat16, enabled=output.dtype == torch.bfloat16):
        taught = teacher(batch.inputs.contiguous(memory_format=torch.channels_last))
    ours, theirs = ((one[:, 0, :, : len(CLASSES)].float() / _TEMPERATURE).log_softmax(2) for one in (output, taught))
    distance = functional.kl_div(ours, theirs, reduction="none", log_target=True).sum(2) * (1 - batch.targets[..., 1])
    return loss(output, batch) + distance.sum() / batch.lengths[..., 1].sum()


def error(output: Tensor, batch: StripBatch) -> tuple[float, float]:
    """Return the number of character errors, and the number of characters."""
    best, wrong, characters = output.flatten(0, 2)[:, : len(CLASSES)].argmax(1).tolist(), 0, 0
    for first, steps, count, labels in zip(*(column.tolist() for column in places(batch)), strict=True):
        read = [label for label, _ in groupby(best[first : first + steps]) if label != BLANK]
        wrong, characters = wrong + Levenshtein.distance(read, labels[:count]), characters + count
    return wrong, characters
