"""From a labelled picture to an example, and from examples to the weights of the correction."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import cv2
import numpy as np

from edge_ocr.common.errors import InputError
from edge_ocr.common.ridge import Ridge
from edge_ocr.recognize.candidates import Crop, Output
from edge_ocr.recognize.ctc import Targets, padded
from edge_ocr.recognize.neural.network import Network
from edge_ocr.recognize.taught.head import fit_weights
from edge_ocr.recognize.taught.priors import Priors

MAX_CHARACTERS = 100  # of one line
# Augmented crops of each example: fewer of each as examples grow, so that teaching takes only seconds.
_MIN_CROPS, _MAX_CROPS, _ALL_CROPS = 2, 24, 400
# Deviations of an augmented crop: of the logs of its height and stretch, and of its ends in capital heights.
_SCALE_SPREAD, _STRETCH_SPREAD, _ACROSS_SPREAD, _ALONG_SPREAD = 0.17, 0.22, 0.07, 0.3
# A label is tried on the likeliest few ridges, each lengthened by these many capital heights at its start and its end.
_TRIED_RIDGES, _REACHES = 3, list(product((0.0, 1.0, 2.5), repeat=2))
# A ridge stays as it was found, which is how it will be read, unless a longer one lowers the cost by this much.
_WORTHWHILE_NATS = 3.0
# In that search no class is less likely than this. Otherwise a blurry crop would beat a sharp one with one mistake.
_SEARCH_FLOOR = np.float32(3e-3)
# A label is refused if its cost, in nats, exceeds both of these: one for each character, and one for the whole label.
_MAX_NATS_EACH, _TOLERATED_NATS = 3.0, 12.0
# What is kept around a line, in capital heights, and the greatest height of its capitals.
_MARGIN, _MAX_CAPITAL_PX = 2.0, 48


@dataclass(frozen=True, slots=True, eq=False)
class Example:
    """A line's right `text`, a grey or BGR `jpeg` of it, and its `ridge` there.

    `source` tells where it came from, and `weight` is how many examples it counts for.
    """

    text: str
    jpeg: bytes
    ridge: Ridge
    source: str = ""
    weight: float = 1.0

    def pixels(self) -> np.ndarray:
        if (pixels := cv2.imdecode(np.frombuffer(self.jpeg, np.uint8), cv2.IMREAD_ANYCOLOR)) is None:
            raise InputError(f"the picture of the example {self.text!r} is damaged")
        return pixels


def labels_of(text: str, classes: Sequence[str]) -> list[int]:
    """Give the class of each character, or raise `InputError` if the network has none for one."""
    numbers = {char: number for number, name in enumerate(classes) for char in name}
    if unknown := [char for char in text if char not in numbers]:
        raise InputError(f"the neural reader has no character {unknown[0]!r}")
    return [numbers[char] for char in text]


def _costs(network: Network, picture: np.ndarray, ridges: Sequence[Ridge], label: list[int]) -> np.ndarray:
    """Give the label's cost along each ridge, in nats."""
    lines = [output.scores.probabilities + _SEARCH_FLOOR for output in network.run(picture, ridges)]
    return -Targets([label] * len(lines)).log_likelihoods(padded(lines))


def make_example(network: Network, picture: np.ndarray, ridges: Sequence[Ridge], text: str, source: str) -> Example:
    """Find the crop along one of `ridges` that reads most like `text`. Raises `InputError` if none does."""
    if not 0 < len(text) <= MAX_CHARACTERS:
        raise InputError(f"a line's text must have 1 to {MAX_CHARACTERS} characters")
    label = labels_of(text, network.classes)
    if ridges := [*ridges, *(ridge.reversed() for ridge in ridges)]:
        likeliest = np.argsort(_costs(network, picture, ridges, label))[:_TRIED_RIDGES]
        crops = [Crop(1.0, 0.0, *reach).of(ridges[index]) for index in likeliest for reach in _REACHES]
        costs = _costs(network, picture, crops, label)
        best = (costs + _WORTHWHILE_NATS * (np.arange(len(crops)) % len(_REACHES) > 0)).argmin()
        if costs[best] <= max(_MAX_NATS_EACH * len(label), _TOLERATED_NATS):
            return _cropped(picture, crops[best], text, source)
    raise InputError(f"{text!r} does not fit: no line of the picture looks like it")


def _cropped(picture: np.ndarray, ridge: Ridge, text: str, source: str) -> Example:
    margin_px, limit = _MARGIN * ridge.height_px, np.array(picture.shape[1::-1])
    left, top = np.clip(ridge.points.min(axis=0) - margin_px, 0, limit - 1).astype(int)
    right, bottom = np.clip(ridge.points.max(axis=0) + margin_px, (left + 1, top + 1), limit).astype(int)
    scale = min(1.0, _MAX_CAPITAL_PX / ridge.height_px)
    size = max(1, round((right - left) * scale)), max(1, round((bottom - top) * scale))
    pixels = cv2.resize(picture[top:bottom, left:right], size, interpolation=cv2.INTER_AREA)
    shift = (0.5 - np.array([left, top])) * scale - 0.5
    jpeg = cv2.imencode(".jpg", pixels, (cv2.IMWRITE_JPEG_QUALITY, 95))[1].tobytes()
    return Example(text, jpeg, ridge.transformed(np.column_stack([np.eye(2) * scale, shift])), source)


def _augmented(network: Network, example: Example, count: int, random: np.random.Generator) -> list[Output]:
    """Read an example's own crop, and others that vary as much as the detector's ridges do."""
    ridge, crops = example.ridge, [example.ridge]
    for _ in range(count - 1):
        crop = Crop(math.exp(random.normal(0, _SCALE_SPREAD)), 0, *np.abs(random.normal(0, _ALONG_SPREAD, 2))).of(ridge)
        first, last = random.normal(0, _ACROSS_SPREAD * ridge.height_px, 2)
        drops = np.linspace(first, last, len(crop.points))
        normal = ridge.direction[::-1] * (-1, 1)
        crops.append(replace(crop, points=(crop.points + drops[:, None] * normal).astype(np.float32)))
    stretches = np.exp(random.normal(0, _STRETCH_SPREAD, count - 1))
    return network.run(example.pixels(), crops, [1.0, *stretches.tolist()])


def train(network: Network, examples: Sequence[Example]) -> np.ndarray:
    """Fit the correction to the last layer of `network`. The same examples always give the same weights."""
    count, random = min(max(_ALL_CROPS // len(examples), _MIN_CROPS), _MAX_CROPS), np.random.default_rng(0)
    labels = [labels_of(example.text, network.classes) for example in examples for _ in range(count)]
    outputs = [output for example in examples for output in _augmented(network, example, count, random)]
    priors = Priors([example.text for example in examples], network.classes)
    return fit_weights(outputs, labels, np.repeat([example.weight / count for example in examples], count), priors)
