"""Nonlinear synthetic discriminant function (NSDF) filters and phase-only filters.

After Diaz-Escobar, Kober and Karnaukhov, on character recognition by morphological and phase-only filtering.
Pictures are uint8 with ink high, and all of one shape.
"""

import numpy as np

from edge_ocr.lines.jit import kernel

# The least area by which a filter's response is divided. A nearly empty filter would otherwise match anything.
_MIN_AREA = 255.0


def synthesise(pictures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the filter and its dual: the ink, and the background, that all the (N, H, W) pictures share.

    The paper intersects the pictures' binary threshold slices and sums them, which equals taking their minimum.
    """
    return pictures.min(axis=0), 255 - pictures.max(axis=0)


@kernel
def _misses(pictures: np.ndarray, filters: np.ndarray, duals: np.ndarray, weights: np.ndarray, starts: np.ndarray,
            allowed: np.ndarray, out: np.ndarray) -> None:  # fmt: skip
    for index in range(len(pictures)):
        picture = pictures[index]
        for label in range(len(starts) - 1):
            if allowed[index, label]:
                for member in range(starts[label], starts[label + 1]):
                    shared, dual = filters[member], duals[member]
                    ink, ground = np.int32(0), np.int32(0)
                    for at in range(len(picture)):
                        ink = np.int32(ink + min(picture[at], shared[at]))
                        ground = np.int32(ground + min(np.uint8(255 - picture[at]), dual[at]))
                    miss = 2 - ink * weights[member, 0] - ground * weights[member, 1]
                    out[index, label] = min(out[index, label], miss)


class Bank:
    """A filter and its dual for each group of pictures. `labels` must be sorted, and each group must have one label."""

    def __init__(self, pictures: np.ndarray, labels: np.ndarray, groups: np.ndarray) -> None:
        order = np.lexsort((groups, labels))
        changes = np.flatnonzero(np.diff(groups[order]) | np.diff(labels[order])) + 1
        pairs = [synthesise(pictures[members]) for members in np.split(order, changes)]
        self.filters, self.duals = (np.array(side).reshape(len(pairs), -1) for side in zip(*pairs, strict=True))
        areas = np.stack([self.filters.sum(axis=1), self.duals.sum(axis=1)], axis=1)
        self._weights = (1 / np.maximum(areas, _MIN_AREA)).astype(np.float32)
        self._starts = np.searchsorted(labels[order][np.append(0, changes)], np.arange(labels.max() + 2))

    def misses(self, pictures: np.ndarray, allowed: np.ndarray | None = None) -> np.ndarray:
        """Return (N, labels): the share of its ink plus the share of its ground that a label's best filter misses.

        That is 2 minus the two normalised morphological correlations. It is infinite where not `allowed`.
        """
        out = np.full((len(pictures), len(self._starts) - 1), np.inf, np.float32)
        allowed = np.ones(out.shape, bool) if allowed is None else allowed
        flat = np.ascontiguousarray(pictures).reshape(len(pictures), self.filters.shape[1])
        _misses(flat, self.filters, self.duals, self._weights, self._starts, allowed, out)
        return out


def _farther_half(pictures: np.ndarray) -> np.ndarray:
    """Split pictures in two: mark those nearer to the most unusual one than to the picture least like it."""
    flat = pictures.reshape(len(pictures), -1).astype(np.float32)
    from_odd = np.abs(flat - flat[np.abs(flat - flat.mean(axis=0)).sum(axis=1).argmax()]).sum(axis=1)
    return from_odd < np.abs(flat - flat[from_odd.argmax()]).sum(axis=1)


def grow_bank(pictures: np.ndarray, labels: np.ndarray, *, margin: float = 0.1, rounds: int = 8) -> np.ndarray:
    """Train a bank adaptively, and give the group of each picture, for `Bank`.

    Each label starts with one filter. The more pictures a filter is made of, the less they share and the more it
    accepts, so a filter that misses another label's picture by less than `margin` is split, round after round.
    """
    groups = labels.astype(np.int64)
    unsettled = np.unique(groups)
    for _ in range(rounds):
        members = np.flatnonzero(np.isin(groups, unsettled))
        local = np.searchsorted(unsettled, groups[members])
        owners = labels[members[np.unique(local, return_index=True)[1]]]
        bank = Bank(pictures[members], local, local)
        closest = np.full(len(unsettled), np.inf)
        for start in range(0, len(pictures), 512):
            some = slice(start, start + 512)
            others = (labels[some, None] != owners) & (closest >= margin)
            closest = np.minimum(closest, bank.misses(pictures[some], others).min(axis=0))
        split = []
        for group in unsettled[closest < margin].tolist():
            own = np.flatnonzero(groups == group)
            if (half := _farther_half(pictures[own])).any():
                split += [group, int(groups.max()) + 1]
                groups[own[half]] = split[-1]
        if not split:
            break
        unsettled = np.unique(split)
    return np.unique(groups, return_inverse=True)[1]


def phase_only(target: np.ndarray, unwanted: np.ndarray) -> np.ndarray:
    """Return the phase-only filter of `target` that ignores `unwanted`, as a float32 picture. Both may be stacks.

    The frequencies at which `unwanted` responds most are zeroed until its total response is 0. Summing the filter's
    product with a picture then gives 1 for the target, and about 0 for `unwanted`.
    """
    shape = target.shape
    wanted, other = (np.fft.fft2(picture).reshape(*shape[:-2], -1) for picture in (target, unwanted))
    strength = np.abs(wanted)
    # Where the target has next to no energy its phase is that of noise.
    phase = wanted / (strength + 1e-9) * (strength > 0.01 * strength[..., :1])
    answers = (other * phase.conj()).real
    ordered = np.sort(answers, axis=-1)
    kept = np.maximum((np.cumsum(ordered, axis=-1) <= 0).sum(axis=-1, keepdims=True), 1)
    phase *= answers <= np.take_along_axis(ordered, kept - 1, axis=-1) + 1e-6
    gain = phase.shape[-1] / np.maximum((np.abs(phase) * strength).sum(axis=-1, keepdims=True), 1e-6)
    return np.fft.ifft2((phase * gain).reshape(shape)).real.astype(np.float32)
