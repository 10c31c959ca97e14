"""Build a face by clustering many samples into a few templates for each class."""

from collections.abc import Sequence

import numpy as np

from edge_ocr.recognize.glyph.face import TALL, WIDE, Face
from edge_ocr.recognize.glyph.nsdf import grow_bank
from edge_ocr.recognize.glyph.pnn import fit_space, project, wavelet_features
from edge_ocr.recognize.glyph.samples import Samples
from edge_ocr.recognize.glyph.windows import log_aspects


def _clusters(points: np.ndarray, count: int, random: np.random.Generator) -> list[np.ndarray]:
    """Cluster by k-means++. The largest cluster comes first, then greedily the one that most reduces the error."""
    lengths = np.einsum("ij,ij->i", points, points)
    seeds, distances = [], np.ones(len(points))
    for _ in range(min(count, len(points))):
        seeds.append(int(np.searchsorted(np.cumsum(distances), random.random() * distances.sum() * 0.999999)))
        new = np.maximum(lengths - 2 * points @ points[seeds[-1]] + lengths[seeds[-1]], 1e-9)
        distances = np.minimum(distances, new) if len(seeds) > 1 else new
    centres = points[seeds]
    for _ in range(6):
        nearest = ((centres**2).sum(axis=1) - 2 * points @ centres.T).argmin(axis=1)
        belongs = (np.unique(nearest)[:, None] == nearest).astype(np.float32)
        centres = belongs @ points / belongs.sum(axis=1, keepdims=True)
    sizes = belongs.sum(axis=1)
    apart = ((centres[:, None] - centres) ** 2).sum(axis=2)
    order = [int(sizes.argmax())]
    while len(order) < len(centres):
        left = np.minimum(apart, apart[order].min(axis=0)) @ sizes
        left[order] = np.inf
        order.append(int(left.argmin()))
    return [np.flatnonzero(belongs[index]) for index in order]


def build_face(
    classes: Sequence[str],
    samples: Samples,
    templates: Sequence[int],
    *,
    slant: float,
    space: float,
    prose: bool = False,
) -> Face:
    """Build a face with up to `templates[c]` cluster means for class c. Every class needs a sample."""
    features = wavelet_features(samples.windows, log_aspects(samples.boxes[:, WIDE : TALL + 1], 1.0))
    mean, axes, scales = fit_space(features, samples.labels)
    points = project(features, mean, axes, scales)[0]
    random, clusters = np.random.default_rng(0), []
    for label, count in enumerate(templates):
        own = np.flatnonzero(samples.labels == label)
        clusters += [own[members] for members in _clusters(points[own], count, random)]

    def means(values: np.ndarray) -> np.ndarray:
        return np.stack([values[members].mean(axis=0, dtype=np.float32) for members in clusters])

    labels = np.array([samples.labels[members[0]] for members in clusters])
    windows = means(samples.windows)
    windows = (windows * (255 / windows.max(axis=(1, 2), keepdims=True))).astype(np.uint8)
    return Face(
        classes=tuple(classes),
        labels=labels,
        counts=np.array([min(len(members), 0xFFFF) for members in clusters]),
        windows=windows,
        boxes=means(samples.boxes),
        groups=grow_bank(windows, labels),
        centres=means(points),
        mean=mean,
        axes=axes,
        scales=scales,
        slant=slant,
        space=space,
        prose=prose,
    )
