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


def _mosaics(batch: CropBatch) -> CropBatch:
    """Join each 16 crops into one picture, and roll it so that the seams fall anywhere on the network's grid.

    The detector sees further than a crop is wide. Trained only on single crops, it would rely on their padding.
    """
    joined = [plane.reshape(-1, 4, 4, *plane.shape[2:]).transpose(2, 3).flatten(3).flatten(1, 2) for plane in batch]
    down, across = torch.randint(8, (2,)).tolist()
    cell_px = [plane.shape[2] // joined[-1].shape[2] for plane in joined]
    rolled = (plane.roll((down * px, across * px), (1, 2)) for plane, px in zip(joined, cell_px, strict=True))
    return CropBatch(*(plane[:, None] for plane in rolled))


def varied(batch: CropBatch) -> CropBatch:
    """Turn a few crops over, invert a few, change the contrast and the noise of all, and mostly join them."""
    turned, inverted, gain, noise = torch.rand(4, len(batch.inputs), 1, 1, 1, device=batch.inputs.device)
    batch = CropBatch(*(torch.where(turned < 0.1, plane.flip(2, 3), plane) for plane in batch))
    inputs = batch.inputs * torch.where(inverted < 0.08, -1, 1) * (0.9 + 0.2 * gain)
    batch = batch._replace(inputs=inputs + torch.randn_like(inputs) * (0.12 * noise**3))
    return _mosaics(batch) if torch.rand(()) < 0.65 else batch


def batches(dice: Dice) -> Iterator[CropBatch]:
    """Yield endless batches of crops."""
    maker = PageMaker(dice)
    while True:
        yield _stacked([maker.crop() for _ in range(_CROPS)])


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
    _, band, height_px, angle, known = batch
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
