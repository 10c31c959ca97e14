"""For each network: its batches, its loss, and its validation sets."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np
import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor, nn
from torch.nn import functional

from edge_ocr.common.scores import BLANK
from edge_ocr.enhance.normalise import normalise
from edge_ocr.recognize.strip_input import GAP_PX, HEIGHT_PX, STEP_PX, standardised_row
from tools.training import sets
from tools.training.dice import Dice
from tools.training.networks import FIT_GAIN, POSE, LineReader, TextMap
from tools.training.own import CLASSES
from tools.training.pages import PageMaker
from tools.training.patches import real_patch
from tools.training.scenes import Crop, real_crop
from tools.training.strips import Strip, draw_strips, patch_strip

_CLASS_OF = {character: index for index, characters in enumerate(CLASSES) for character in characters}
# With fewer rows, the optimiser takes too large a share of a step.
_ROWS, _ROW_PX, _CROPS = 32, 448, 16
_HALF_WEIGHT_LOSS = 1.2  # a character
# How many strips of each kind the readers see. Lines on paper are twice as long as the others.
_PAPER = {"press": 21, "till": 8, "dots": 1.2, "screen": 3, "passport": 1.2}
_OBJECTS = {
    "sign": 18, "pen": 1, "lcd": 17, "matrix": 3, "label": 8, "hand": 6, "boxes": 1.2, "stack": 1.5,
    "wheels": 7, "plate": 4, "board": 7, "sleeve": 2.5, "real": 8,
}  # fmt: skip
# The large reader sees more of the numbers and codes that it alone is given in use.
_FOR_LARGE = {"serial": 3, "register": 10, "hand": 9, "sleeve": 4}
# Its last stage adds what is too hard to start with.
_FOR_LAST_STAGE = {"sign": 13, "board": 4, "shopfront": 14, "lcd": 12, "register": 6, "window": 6, "sleeve": 2,
    "marker": 4, "real": 4, "distorted": 3}  # fmt: skip
# The small reader ends on what it is given in use, which is pages: mostly paper, and more of it from tills.
_FOR_PAGES = {"press": 380, "jargon": 50, "till": 120, "thermal": 140, "dots": 25, "screen": 60, "passport": 20}


@dataclass(frozen=True)
class Task:
    """How one stage of a network is trained. A batch is a tuple that starts with the network's input.

    `error` is 0 for a perfect output. `validation` gives named sets of batches. A task with a `parent` starts from
    that task's weights. With a `blend`, its result lies only that share of the way from them to where it ends.
    """

    network: Callable[[], nn.Module]
    batches: Callable[[Dice], Iterator[tuple]]
    loss: Callable[[Tensor, tuple], Tensor]
    error: Callable[[Tensor, tuple], float]
    validation: Callable[[], dict[str, list[tuple]]]
    steps: int
    parent: str | None = None
    blend: float | None = None


def _packed(strips: Iterator[Strip]) -> Iterator[tuple]:
    """Yield rows packed with strips, as in use; and for each its first step, its steps, its labels and itself."""
    usable = (s for s in strips if s.pixels.shape[1] <= _ROW_PX and all(c in _CLASS_OF for c in s.text))
    waiting = list(islice(usable, 14))
    while waiting:
        rows, places = np.zeros((_ROWS, 1, HEIGHT_PX, _ROW_PX), np.float32), []
        for row in range(_ROWS):
            left, chosen = 0, []
            while strip := next((s for s in waiting if left + s.pixels.shape[1] <= _ROW_PX), None):
                waiting = [*(other for other in waiting if other is not strip), *islice(usable, 1)]
                width = strip.pixels.shape[1]
                chosen.append(strip.pixels)
                labels = [_CLASS_OF[c] for c in strip.text]
                places.append(((row * _ROW_PX + left) // STEP_PX, width // STEP_PX, labels, strip))
                left += width + GAP_PX
            if chosen:
                rows[row, 0, :, : left - GAP_PX] = standardised_row(chosen)[0]
        yield torch.from_numpy(rows), places


def _strip_batches(paper_weight: float, objects: dict[str, float], dice: Dice) -> Iterator[tuple]:
    return _packed(draw_strips(dice, {kind: paper_weight * share for kind, share in _PAPER.items()} | objects))


def _strip_validation() -> dict[str, list[tuple]]:
    """Return generated strips on paper and on objects, and the held-out strips of each real set."""
    dice = Dice("validation")
    drawn = {"paper": _PAPER, "objects": _OBJECTS | {"real": 0}}
    found = {name: list(islice(_packed(draw_strips(dice, kinds)), 8)) for name, kinds in drawn.items()}
    for name, lines in sets.lines(held_out=True).items():
        strips = (patch_strip(dice, real_patch(dice, line, False), "real", False) for line in lines[:200])
        found[name] = list(_packed(strips))
    return found


def _steps(output: Tensor) -> Tensor:
    return output.flatten(0, 2).float()


def _ctc_loss(logs: Tensor, places: list[tuple]) -> Tensor:
    """Give the summed loss of some strips.

    Each is given only the classes in its own text, which is five times quicker.
    """
    firsts, lengths, labels, _ = zip(*places, strict=True)
    used = [list(dict.fromkeys([BLANK, *row])) for row in labels]
    classes = torch.tensor([row + [BLANK] * (max(map(len, used)) - len(row)) for row in used])
    steps = torch.arange(max(lengths))[:, None]
    gathered = logs.take((steps + torch.tensor(firsts)).clamp(max=len(logs) - 1)[..., None] * logs.shape[1] + classes)
    targets = torch.tensor([own.index(c) for own, row in zip(used, labels, strict=True) for c in row], dtype=torch.long)
    losses = functional.ctc_loss(
        gathered, targets, lengths, tuple(map(len, labels)), reduction="none", zero_infinity=True
    )
    # PyTorch's gradient holds a term that only cancels over all classes, so it is taken out here.
    surplus = (gathered.exp().sum(2) * ((steps < torch.tensor(lengths)) & (losses != 0))).sum(0)
    # A strip that came out illegible has a large loss and nothing to teach, so it counts for less.
    counts = torch.tensor([len(row) for row in labels])
    weights = 1 / (1 + losses.detach() / counts.clamp(min=1) * (counts > 0) / _HALF_WEIGHT_LOSS)
    return ((losses - surplus + surplus.detach()) * weights).sum()


def _reader_loss(output: Tensor, batch: tuple) -> Tensor:
    steps, places = _steps(output), batch[1]
    truth = np.zeros((len(steps), 4), np.float32)
    for first, length, labels, strip in places:
        truth[first : first + length] = bool(labels), strip.upside_down, strip.log_scale, strip.drop
    inked, turned, misfit = torch.from_numpy(truth).split([1, 1, 2], dim=1)
    classes, turn, fit = steps.split([steps.shape[1] - POSE, 1, 2], dim=1)
    turn_loss = functional.binary_cross_entropy_with_logits(turn, turned, inked)
    fit_loss = ((fit / FIT_GAIN - misfit.nan_to_num()).abs() * inked * (1 - turned) * misfit.isfinite()).mean()
    upright = [place for place in places if not place[3].upside_down]
    characters = sum(len(place[2]) for place in upright)
    return _ctc_loss(classes.log_softmax(1), upright) / characters + turn_loss + fit_loss


def _reader_error(output: Tensor, batch: tuple) -> float:
    """Measure the character error rate."""
    best, wrong, total = _steps(output)[:, :-POSE].argmax(1), 0, 0
    for first, length, labels, strip in batch[1]:
        if not strip.upside_down:
            read = [label for label in best[first : first + length].unique_consecutive().tolist() if label]
            wrong, total = wrong + Levenshtein.distance(read, labels), total + len(labels)
    return wrong / max(total, 1)


def _stacked(crops: list[Crop]) -> tuple:
    planes = zip(*((normalise(c.pixels), c.band, c.height_px, c.angle, c.known) for c in crops), strict=True)
    return tuple(torch.from_numpy(np.stack(plane))[:, None] for plane in planes)


def _page_batches(dice: Dice) -> Iterator[tuple]:
    maker, drawn = PageMaker(dice), []
    while True:
        # A crop costs as much to draw as to learn from, so each is shown twice on average.
        drawn += [maker.crop() for _ in range(_CROPS if len(drawn) < 200 else _CROPS // 2)]
        del drawn[:-1000]
        yield _stacked(drawn[-_CROPS:] if len(drawn) < 216 else drawn[-_CROPS // 2 :] + dice.sample(drawn, _CROPS // 2))


def _page_validation() -> dict[str, list[tuple]]:
    """Return generated crops of pages and of objects, and crops of the held-out real scenes."""
    dice = Dice("validation")
    maker, real = PageMaker(dice), sets.scenes(held_out=True)
    sources = {"paper": partial(maker.crop, "document"), "all": maker.crop}
    sources |= {"scenes": lambda: real_crop(dice, dice.choice(real))} if real else {}
    return {name: [_stacked([crop() for _ in range(_CROPS)]) for _ in range(10)] for name, crop in sources.items()}


def _dice_loss(found: Tensor, band: Tensor) -> Tensor:
    return 1 - (2 * (found * band).sum() + 1) / (found.square().sum() + band.square().sum() + 1)


def _map_loss(output: Tensor, batch: tuple) -> Tensor:
    _, band, height_px, angle, known = batch
    output, band = output.float(), functional.pixel_unshuffle(band, 2)
    logits = output[:, :4]
    inside = band.mean(1, keepdim=True) * (height_px > 0) * 12 / height_px.clamp(8, 30)  # small lines count too
    height = (output[:, 4:5] - (height_px.clamp(min=1) / 12).log()).abs()
    direction = (output[:, 5:6] - (2 * angle).cos()).abs() + (output[:, 6:7] - (2 * angle).sin()).abs()
    geometry = ((height + 0.3 * direction) * inside).sum() / (inside.sum() + 1)
    entropy = functional.binary_cross_entropy_with_logits(logits, band, known)
    return 3 * entropy + _dice_loss(logits.sigmoid() * known, band * known) + geometry


def _map_error(output: Tensor, batch: tuple) -> float:
    """Return one less the Dice overlap of the bands."""
    band, known = functional.pixel_unshuffle(batch[1], 2), batch[4]
    return float(_dice_loss(output[:, :4].float().sigmoid() * known, band * known))


_READING = (_reader_loss, _reader_error, _strip_validation)
TASKS = {
    "map": Task(TextMap, _page_batches, _map_loss, _map_error, _page_validation, steps=60_000),
    "early-reader": Task(LineReader, partial(_strip_batches, 7, _OBJECTS), *_READING, steps=60_000),
    "reader": Task(
        LineReader,
        partial(_strip_batches, 1, _OBJECTS | _FOR_PAGES),
        *_READING,
        steps=14_000,
        parent="early-reader",
        blend=0.5,  # on paper this beats both ends
    ),
    "early-large": Task(
        partial(LineReader, large=True),
        partial(_strip_batches, 1.5, _OBJECTS | _FOR_LARGE),
        *_READING,
        steps=24_000,
        parent="early-reader",
    ),
    "large": Task(
        partial(LineReader, large=True),
        partial(_strip_batches, 1.7, _OBJECTS | _FOR_LARGE | _FOR_LAST_STAGE),
        *_READING,
        steps=12_000,
        parent="early-large",
        blend=0.333,  # on most validation sets this beats both ends
    ),
}
# The tasks that make each network, in order. The last has the network's name.
STAGES = {"map": ("map",), "reader": ("early-reader", "reader"), "large": ("early-large", "large")}
# The task that adapts each shipped network to a user's pictures. A user's reader may have to read objects too.
FINE_TUNING = {"map": "map", "reader": "early-reader", "large": "large"}
