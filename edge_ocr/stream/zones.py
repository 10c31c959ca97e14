"""Where the stream reads, and by which rules: the whole view, or each named region."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from edge_ocr.common.errors import Error
from edge_ocr.lines.ridge import Ridge
from edge_ocr.reader import Reader
from edge_ocr.settings.region import Region
from edge_ocr.stream.shape import Box, Shape, as_points


@dataclass(eq=False, slots=True)
class Zone:
    """A reader and its place. `corners` is (N, 2) in pixels of the present frame, and None for the whole view."""

    reader: Reader
    region: Region | None = None
    corners: np.ndarray | None = None

    @classmethod
    def of(cls, reader: Reader, region: Region) -> "Zone":
        rules = {name: value for name in ("charset", "pattern", "words", "face") if (value := getattr(region, name))}
        try:
            return cls(reader.variant(**rules) if rules else reader, region, np.array(region.corners, np.float32))
        except Error as error:
            error.args = (f"region {region.name!r}: {error}",)
            raise

    @property
    def name(self) -> str | None:
        return self.region.name if self.region else None

    def serves(self, region: Region) -> bool:
        """Whether `region` has this zone's rules and lies where the zone is now."""
        if self.region is None or self.corners is None or len(region.corners) != len(self.corners):
            return False
        same_rules = replace(region, box=self.region.box, polygon=self.region.polygon) == self.region
        return same_rules and np.abs(self.corners - region.corners).max() < 4

    def box(self, size: tuple[int, int]) -> Box:
        if self.corners is None:
            return 0, 0, size[0], size[1]
        (left, top), (right, bottom) = self.corners.min(axis=0).tolist(), self.corners.max(axis=0).tolist()
        return left, top, right, bottom

    def holds(self, point: complex) -> bool:
        return self.corners is None or cv2.pointPolygonTest(self.corners, (point.real, point.imag), False) >= 0

    def own_lines(self, shapes: list[Shape]) -> list[Shape]:
        """The lines as this zone sees them. A region cuts them at its outline, and makes one line of each row."""
        if self.corners is None:
            return shapes
        rows: list[Shape] = []
        for shape in sorted(filter(None, map(self._clipped, shapes)), key=lambda shape: -shape.length_px):
            for index, row in enumerate(rows):
                if joined := _joined(row, shape):
                    rows[index] = joined
                    break
            else:
                rows.append(shape)
        return rows

    def _clipped(self, shape: Shape) -> Shape | None:
        shares = np.linspace(0, 1, min(2 + int(5 * shape.letters), 200)).tolist()
        inside = [share for share in shares if self.holds(shape.at(share))]
        if len(inside) == len(shares):
            return shape
        if not inside or (inside[-1] - inside[0]) * shape.letters < 0.5:
            return None
        kept = np.linspace(inside[0], inside[-1], len(shape.nodes) if shape.curved else 2).tolist()
        return Shape.of(Ridge(as_points(np.array([shape.at(share) for share in kept])), shape.height_px, shape.score))


def _joined(row: Shape, piece: Shape) -> Shape | None:
    """One line through both, if they are in a row. The digits of a display often stand far apart."""
    off_px = abs(((piece.centre - row.centre) / row.direction).imag)
    first, last = row.span_of(piece)
    gap_px = max(first - row.length_px, -last)
    if not row.same_size(piece, 1.4) or off_px > 0.4 * row.height_px or gap_px > 3 * row.height_px:
        return None
    ends = row.start + row.direction * np.array([min(first, 0), max(last, row.length_px)])
    return Shape.of(Ridge(as_points(ends), row.height_px, row.score))
