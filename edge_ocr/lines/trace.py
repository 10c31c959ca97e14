"""Trace the centre curves of a band map. All lines are measured at once, with sums over their labels."""

from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.lines.ridge import Ridge

_THRESHOLD = 0.4
# Lengths below are in capital heights.
_BAND = 0.44  # a band's thickness
_JOINED_GAP = 1.25  # pieces of one line that are closer than this are joined
_KNOT_SPACING = 1.6
_STRAIGHT = 0.09  # a curve that strays less than this from its chord is a straight line


@dataclass(frozen=True, slots=True)
class _Pixels:
    """The pixels of all bands, band after band, in the band map's own units.

    Each band has `sizes` of them from `firsts` on. Sums over such runs are several times quicker than sums by label.
    """

    x: np.ndarray
    y: np.ndarray
    weight: np.ndarray
    height: np.ndarray
    angle: np.ndarray | None
    firsts: np.ndarray
    sizes: np.ndarray

    def sums(self, values: np.ndarray | float) -> np.ndarray:
        return np.add.reduceat(self.weight * values, self.firsts, dtype=np.float64)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """One value a band as one a pixel."""
        return np.repeat(values, self.sizes)


@dataclass(frozen=True, slots=True)
class _Bands:
    """For each band its middle, axis, ends along that axis, capital height and summed weight.

    `along` and `across` place each pixel in the frame of its own band.
    """

    centre: np.ndarray
    axis: np.ndarray
    start: np.ndarray
    end: np.ndarray
    height: np.ndarray
    mass: np.ndarray
    along: np.ndarray
    across: np.ndarray


def _sample(plane: np.ndarray | float, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if not isinstance(plane, np.ndarray):
        return np.full(len(rows), plane)
    return plane.take(rows * plane.shape[0] // shape[0] * plane.shape[1] + columns * plane.shape[1] // shape[1])


def _grouped(
    where: np.ndarray, label: np.ndarray, band: np.ndarray, height: np.ndarray | float, angle: np.ndarray | None
) -> tuple[np.ndarray, _Pixels]:
    """The flat indices `where` sorted by `label`, which runs from 0 without a gap, and the pixels that they name."""
    # Small integers sort in linear time.
    order = np.argsort(label.astype(np.uint16) if label.max() < 1 << 16 else label, kind="stable")
    where, label = where[order], label[order]
    edges = np.searchsorted(label, np.arange(label[-1] + 2))
    rows = where // band.shape[1]
    columns = where - rows * band.shape[1]
    heights = _sample(height, rows, columns, band.shape)
    angles = None if angle is None else _sample(angle, rows, columns, band.shape)
    return where, _Pixels(columns, rows, band.take(where), heights, angles, edges[:-1], np.diff(edges))


def _measure(pixels: _Pixels) -> _Bands:
    mass = pixels.sums(1.0)
    centre = np.stack([pixels.sums(pixels.x), pixels.sums(pixels.y)], axis=1) / mass[:, None]
    x, y = pixels.x - pixels.spread(centre[:, 0]), pixels.y - pixels.spread(centre[:, 1])
    height = pixels.sums(pixels.height) / mass
    cos, sin = pixels.sums(x * x - y * y), pixels.sums(2 * x * y)
    if pixels.angle is not None:
        # A short band's own shape says little about its direction, so the map's opinion counts for more there.
        trust = 0.5 * height**2
        cos, sin = (
            cos + trust * pixels.sums(np.cos(2 * pixels.angle)),
            sin + trust * pixels.sums(np.sin(2 * pixels.angle)),
        )
    angle = np.arctan2(sin, cos) / 2
    axis = np.stack([np.cos(angle), np.sin(angle)], axis=1)
    cos, sin = pixels.spread(axis[:, 0]), pixels.spread(axis[:, 1])
    along = x * cos + y * sin
    start, end = np.minimum.reduceat(along, pixels.firsts), np.maximum.reduceat(along, pixels.firsts)
    return _Bands(centre, axis, start - 0.5, end + 0.5, height, mass, along, y * cos - x * sin)


def _joins(bands: _Bands, labels: np.ndarray) -> np.ndarray:
    """For each band, the first of the bands that continue it. Looking ahead in the label map keeps this linear."""
    reach = np.linspace(0.2, _JOINED_GAP, 6) * bands.height[:, None]
    along = np.concatenate([bands.start[:, None] - reach, bands.end[:, None] + reach], axis=1)
    probes = np.rint(bands.centre[:, None] + along[..., None] * bands.axis[:, None]).astype(int)
    met = labels[probes[..., 1].clip(0, labels.shape[0] - 1), probes[..., 0].clip(0, labels.shape[1] - 1)] - 1
    own = np.broadcast_to(np.arange(len(met))[:, None], met.shape)
    first, second = own[(met >= 0) & (met != own)], met[(met >= 0) & (met != own)]
    alike = np.abs(np.log(bands.height[first] / bands.height[second])) < 0.3
    alike &= np.abs((bands.axis[first] * bands.axis[second]).sum(axis=1)) > 0.9
    leader = list(range(len(met)))

    def lead(index: int) -> int:
        while leader[index] != index:
            leader[index] = index = leader[leader[index]]
        return index

    for one, other in set(zip(first[alike].tolist(), second[alike].tolist(), strict=True)):
        one, other = sorted((lead(one), lead(other)))
        leader[other] = one
    return np.array([lead(index) for index in range(len(leader))])


def _smoothed(along: np.ndarray, across: np.ndarray, mass: np.ndarray, at: np.ndarray, reach: float) -> np.ndarray:
    """`across` at the places `at`, by local linear regression, which unlike a polynomial cannot swing at the ends."""
    offset = along - at[:, None]
    weight = mass * (np.exp(-0.5 * (offset / reach) ** 2) + 1e-12)
    moment = weight * offset
    s0, s1, s2 = weight.sum(axis=1), moment.sum(axis=1), (moment * offset).sum(axis=1)
    s2 += 0.01 * s0 * reach**2
    return (s2 * (weight @ across) - s1 * (moment @ across)) / (s0 * s2 - s1 * s1)


def _arc(along: np.ndarray, across: np.ndarray, height: float) -> np.ndarray | None:
    """Points along a band that is part of a circle, as on a stamp or a badge; None if it is not."""
    design = np.stack([2 * along, 2 * across, np.ones_like(along)], axis=1)
    a, b, _ = np.linalg.lstsq(design, along**2 + across**2, rcond=None)[0]
    spokes = (along - a) + 1j * (across - b)
    if np.abs(spokes).std() > 0.4 * height:
        return None
    middle = spokes.mean() / max(abs(spokes.mean()), 1e-9)
    turn, radius = np.angle(spokes / middle), np.abs(spokes)
    at = np.linspace(turn.min(), turn.max(), 4 + int(np.ptp(turn) * 5))
    points = _smoothed(turn, radius, np.ones_like(turn), at, 0.25) * np.exp(1j * at) * middle + complex(a, b)
    return np.stack([points.real, points.imag], axis=1)[:: 1 if b > 0 else -1]


def _curves(pixels: _Pixels, bands: _Bands, wanted: np.ndarray) -> dict[int, np.ndarray]:
    """(along, across) points for the wanted bands that are not straight."""
    length = bands.end - bands.start
    counts = np.clip(np.rint(length / (_KNOT_SPACING * bands.height)), 1, 64).astype(int)
    firsts = np.cumsum(counts) - counts
    past_start = bands.along - pixels.spread(bands.start)
    knot = pixels.spread(firsts) + (past_start * pixels.spread(counts / length)).astype(int)
    mass, along, across = (
        np.bincount(knot, pixels.weight * values, counts.sum()) for values in (1.0, bands.along, bands.across)
    )
    along, across = along / (mass + 1e-9), across / (mass + 1e-9)
    stray = np.sqrt(np.add.reduceat(mass * across**2, firsts) / bands.mass)
    curves = {}
    for index in np.flatnonzero(wanted & (counts >= 3) & (stray > _STRAIGHT / 1.5 * bands.height)).tolist():
        height, own = bands.height[index], slice(firsts[index], firsts[index] + counts[index])
        if stray[index] > 0.05 * length[index]:
            inside = slice(pixels.firsts[index], pixels.firsts[index] + pixels.sizes[index])
            if (arc := _arc(bands.along[inside], bands.across[inside], height)) is not None:
                curves[index] = arc
                continue
        bent = stray[index] > 0.2 * height
        at = np.linspace(bands.start[index], bands.end[index], counts[index] // (1 if bent else 2) + 2)
        # Smoothing would flatten a steady bend, so only what a parabola leaves is smoothed.
        terms = np.vander(along[own] / length[index], 3)
        parabola = np.linalg.solve(
            (terms.T * mass[own]) @ terms + 1e-6 * np.eye(3), terms.T @ (mass[own] * across[own])
        )
        rest = _smoothed(along[own], across[own] - terms @ parabola, mass[own], at, height * (1.5 if bent else 2.5))
        curves[index] = np.stack([at, np.vander(at / length[index], 3) @ parabola + rest], axis=1)
    return curves


def trace_ridges(
    band: np.ndarray, height_px: np.ndarray | float, angle: np.ndarray | None = None, scale: float = 1.0
) -> list[Ridge]:
    """The lines of a band map, each pointing rightwards, in the pixels of a picture `scale` times the map's size.

    `band` (0 to 1) marks the middle 0.44 of each line's capitals. `height_px` (in the picture's pixels) and `angle`
    (radians from the x axis towards y, either way along the line) may be maps of a lower resolution.
    """
    mask = band > _THRESHOLD
    for stricter in (0.7, 0.88, None):
        count, labels = cv2.connectedComponents(mask.view(np.uint8), connectivity=4)
        if count == 1:
            return []
        where = np.flatnonzero(mask)
        where, pixels = _grouped(where, labels.take(where) - 1, band, height_px / scale, angle)
        bands = _measure(pixels)
        # Lines that touch make one band of twice the thickness. Their bridge is weaker than they are.
        tangled = bands.mass / (bands.end - bands.start) > 1.5 * np.maximum(_BAND * bands.height, 1.3)
        if stricter is None or not tangled.any():
            break
        mask.ravel()[where[pixels.spread(tangled) & (pixels.weight < stricter)]] = False
    leaders, merged = np.unique(_joins(bands, labels), return_inverse=True)
    if len(leaders) < len(merged):
        pixels = _grouped(where, pixels.spread(merged), band, height_px / scale, angle)[1]
        bands = _measure(pixels)
    scores = pixels.sums(pixels.weight) / bands.mass
    solid = (bands.mass > 0.07 * bands.height**2) & (bands.end - bands.start > 0.3 * bands.height) & (scores > 0.56)
    curves = _curves(pixels, bands, solid)
    ends = bands.centre[:, None] + np.stack([bands.start, bands.end], axis=1)[..., None] * bands.axis[:, None]
    ends = ((ends + 0.5) * scale - 0.5).astype(np.float32)
    heights_px, ridges = (bands.height * scale).tolist(), []
    for index in np.flatnonzero(solid).tolist():
        points = ends[index]
        if index in curves:
            cos, sin = bands.axis[index]
            points = bands.centre[index] + curves[index] @ np.array([[cos, sin], [-sin, cos]])
            points = ((points + 0.5) * scale - 0.5).astype(np.float32)
        ridges.append(Ridge(points, heights_px[index], float(scores[index])))
    return ridges
