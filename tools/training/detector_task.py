"""Batches, loss and validation for the detector."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from edge_ocr.enhance.normalise import normalise
from tools.training import sets
from tools.training.dice import Dice
from tools.training.pages import PageMaker
from tools.training.scenes import Crop, real_crop

_CROPS = 16


class CropBatch(NamedTuple):
    """The planes of some `Crop`s, each as (N, 1, H, W)."""

    inputs: Tensor
    band: Tensor
    height_px: Tensor
    angle: Tensor
    known: Tensor


def _stacked(crops: list[Crop]) -> CropBatch:
    planes = zip(*((normalise(c.pixels), c.band, c.height_px, c.angle, c.known) for c in crops), strict=True)
    return CropBatch(*(torch.from_numpy(np.stack(plane))[:, None] for plane in planes))


def _mosaic(batch: CropBatch) -> CropBatch:
    """Join a batch's crops into one picture, four to a row.

    The detector sees further than a crop is wide. Trained only on single crops, it would rely on their padding.
    """
    rows = (plane.unflatten(0, (-1, 4)).permute(2, 0, 3, 1, 4) for plane in batch)
    return CropBatch(*(plane.flatten(3, 4).flatten(1, 2)[None] for plane in rows))


def batches(dice: Dice) -> Iterator[CropBatch]:
    """Yield endless batches of crops."""
    maker, drawn = PageMaker(dice), []
    while True:
        # A crop costs as much to draw as to learn from, so each is shown twice on average.
        drawn += [maker.crop() for _ in range(_CROPS if len(drawn) < 200 else _CROPS // 2)]
        del drawn[:-1000]
        crops = drawn[-_CROPS:] if len(drawn) < 216 else drawn[-_CROPS // 2 :] + dice.sample(drawn, _CROPS // 2)
        yield _mosaic(_stacked(crops)) if dice.chance(0.6) else _stacked(crops)


def validation() -> dict[str, list[CropBatch]]:
    """Return generated crops of several kinds, and crops of the held-out real scenes."""
    dice = Dice("validation")
    maker, real = PageMaker(dice), sets.scenes(held_out=True)
    sources = {kind: partial(maker.crop, kind) for kind in ("document", "sign", "lcd", "wheels", "grid", "writing")}
    sources |= {"all": maker.crop} | ({"scenes": lambda: real_crop(dice, dice.choice(real))} if real else {})
    return {name: [_stacked([crop() for _ in range(_CROPS)]) for _ in range(6)] for name, crop in sources.items()}


def _dice_loss(found: Tensor, band: Tensor) -> Tensor:
    return 1 - (2 * (found * band).sum() + 1) / (found.square().sum() + band.square().sum() + 1)


def loss(output: Tensor, batch: CropBatch) -> Tensor:
    """Return the loss of the bands, plus that of the heights and directions inside them."""
    band, height_px, angle, known = (plane.to(output.device) for plane in batch[1:])
    output, band = output.float(), functional.pixel_unshuffle(band, 2)
    logits = output[:, :4]
    inside = band.mean(1, keepdim=True) * (height_px > 0) * 12 / height_px.clamp(8, 60)  # small lines count too
    height = (output[:, 4:5] - (height_px.clamp(min=1) / 12).log()).abs()
    direction = (output[:, 5:6] - (2 * angle).cos()).abs() + (output[:, 6:7] - (2 * angle).sin()).abs()
    geometry = ((height + 0.3 * direction) * inside).sum() / (inside.sum() + 1)
    entropy = functional.binary_cross_entropy_with_logits(logits, band, known)
    return 3 * entropy + _dice_loss(logits.sigmoid() * known, band * known) + geometry


def error(output: Tensor, batch: CropBatch) -> tuple[float, float]:
    """Return 1 minus the Dice score of the bands, and its weight among batches, which is 1."""
    band = functional.pixel_unshuffle(batch.band, 2)
    return float(_dice_loss(output[:, :4].float().sigmoid() * batch.known, band * batch.known)), 1
