"""The registers of a display that shows several values in turn, found from the code that it shows beside each."""

import re
from collections import Counter, deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from edge_ocr.common.results import Line, Polygon
from edge_ocr.settings.region import Region

_MAX_LOOKS = 300
_MIN_SIGHTINGS = 2  # a code that was read once may be a misreading, or half of a redraw
# The code is looked for within this many of the value's heights. A new outline's margin is in its text's heights.
_REACH, _MARGIN = 3.0, 0.1
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")
# OBIS codes: 1.8.x and 2.8.x count active energy in and out, and x.7.x is power.
_ENERGY_CODE, _POWER_CODE = re.compile(r"[12]\.?8\.?\d"), re.compile(r"\d+\.7\.\d")


@dataclass(frozen=True, slots=True)
class Text:
    """Some words of one line, without spaces, and the (N, 2) points of their outlines."""

    text: str
    points: np.ndarray


@dataclass(frozen=True, slots=True)
class Register:
    """A display's `code`, and the `value` that it last showed beside it."""

    code: str
    value: str


class RegisterSearch:
    """Collects what the display of a region shows from one look to the next."""

    def __init__(self, region: Region) -> None:
        self.region = region
        self._outline = np.array(region.corners, np.float32)
        along = self._outline[1] - self._outline[0] if len(self._outline) == 4 else np.array([1.0, 0.0])
        along = along / max(float(np.hypot(*along)), 1e-6)
        self._axes = np.array([along, (-along[1], along[0])])
        self._height_px = float(np.ptp(self._outline @ self._axes[1]))
        self._looks: deque[tuple[Text, list[Text]]] = deque(maxlen=_MAX_LOOKS)  # the value, and the texts round it

    def window(self, width: int, height: int) -> tuple[int, int, int, int]:
        """Give the left, top, right and bottom of the part of a frame that is worth reading."""
        reach = _REACH * self._height_px
        low, high = self._outline.min(axis=0) - reach, self._outline.max(axis=0) + reach
        left, top, right, bottom = np.clip([*low, *high], 0, [width, height] * 2).astype(int).tolist()
        return left, top, right, bottom

    def add(self, lines: Iterable[Line], origin: tuple[int, int]) -> None:
        """Take in the lines of one look, whose polygons start from `origin` in the frame."""
        inside: list[Text] = []
        around: list[Text] = []
        for line in lines:
            words = [Text(word.text, np.array(word.polygon) + origin) for word in line.words]
            held = [
                cv2.pointPolygonTest(self._outline, word.points.mean(axis=0).tolist(), False) >= 0 for word in words
            ]
            for texts, wanted in ((inside, True), (around, False)):
                if part := [word for word, is_held in zip(words, held, strict=True) if is_held == wanted]:
                    texts.append(Text("".join(word.text for word in part), np.vstack([word.points for word in part])))
        if inside:
            self._looks.append((max(inside, key=lambda value: len(value.text)), around))

    def registers(self) -> list[Register]:
        """List the registers that were seen so far. The segment test and fault codes are none."""
        shown = _by_code(self._codes_and_values())
        spelt = {key: Counter(code.text for code, _ in looks).most_common(1)[0][0] for key, looks in shown.items()}
        return sorted(
            (
                Register(spelt[key], numbers[-1])
                for key, looks in shown.items()
                if not _is_segment_test(key)
                and 2 * len(numbers := [value.text for _, value in looks if _is_value(value.text)]) > len(looks)
            ),
            key=lambda register: register.code,
        )

    def regions(self, registers: Sequence[Register]) -> list[Region]:
        """Make the regions that take the place of the one that was tapped: the code's, and one for each register."""
        region, looks = self.region, self._codes_and_values()
        title = region.title or "Register"
        code_outline = self._outline_of([code.points for code, _ in looks])
        code = Region(f"{region.name:.58}_code", polygon=code_outline, title=f"{title:.58} code", camera=region.camera)
        outline = self._outline_of([self._outline, *(value.points for _, value in looks)], keep_height=True)
        return [code, *(self._region_of(register, code.name, outline) for register in registers)]

    def _region_of(self, register: Register, code_region: str, outline: Polygon) -> Region:
        tapped, fraction = self.region, re.split("[.,]", register.value)[1:]
        is_energy, is_power = (bool(form.fullmatch(register.code)) for form in (_ENERGY_CODE, _POWER_CODE))
        increasing = is_energy or (tapped.increasing and not is_power)
        # A counter with as many cells as the one that was tapped is read cell by cell, as that one was.
        is_alike = increasing and tapped.digits == sum(map(str.isdigit, register.value))
        return Region(
            f"{tapped.name:.40}_{re.sub(r'[^0-9A-Za-z]', '_', register.code):.20}",
            polygon=tapped.corners if is_alike else outline,
            title=f"{tapped.title or '':.40} {register.code:.20}".strip(),
            preset="counter" if is_alike else "number",
            digits=tapped.digits if is_alike else None,
            decimals=len(fraction[0]) if fraction else None,
            unit=None if is_power else tapped.unit or ("kWh" if is_energy else None),
            increasing=increasing,
            when={code_region: register.code},
            camera=tapped.camera,
            face=tapped.face,
        )

    def _codes_and_values(self) -> list[tuple[Text, Text]]:
        """Find the place beside the value whose text changes with it, and list what both showed at each look."""
        places: list[list[tuple[Text, Text]]] = []
        for value, around in self._looks:
            for text in around:
                for place in places:
                    if _overlap(text.points, place[0][0].points):
                        place.append((text, value))
                        break
                else:
                    places.append([(text, value)])

        def merit(place: list[tuple[Text, Text]]) -> int:
            # Print that is misread now and then has several texts too, but they do not part the values.
            usual = {
                Counter(value.text for _, value in looks).most_common(1)[0][0] for looks in _by_code(place).values()
            }
            return len(usual)

        best = max(places, key=merit, default=[])
        return [look for looks in _by_code(best).values() for look in looks] if merit(best) > 1 else []

    def _outline_of(self, outlines: Sequence[np.ndarray], *, keep_height: bool = False) -> Polygon:
        """Give the rectangle, at the display's angle, that holds all of these, or that has the tapped one's height."""
        points = np.vstack(outlines) @ self._axes.T
        margin = _MARGIN * float(np.ptp(points[:, 1]))  # a wider one would take in the display's frame
        (left, top), (right, bottom) = points.min(axis=0) - margin, points.max(axis=0) + margin
        if keep_height:
            top, bottom = np.sort(self._outline @ self._axes[1])[[0, -1]]
        corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)]) @ self._axes
        return tuple((x, y) for x, y in corners.round().tolist())


def _by_code(looks: Iterable[tuple[Text, Text]]) -> dict[str, list[tuple[Text, Text]]]:
    """Group looks by the letters and digits of their code, whose points are easily missed."""
    groups: dict[str, list[tuple[Text, Text]]] = {}
    for look in looks:
        groups.setdefault("".join(filter(str.isalnum, look[0].text)).upper(), []).append(look)
    return {key: group for key, group in groups.items() if key and len(group) >= _MIN_SIGHTINGS}


def _is_value(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and not _is_segment_test(text)


def _is_segment_test(text: str) -> bool:
    return bool(re.fullmatch("8{3,}", re.sub(r"\D", "", text)))


def _overlap(these: np.ndarray, those: np.ndarray) -> bool:
    return bool((these.min(axis=0) < those.max(axis=0)).all() and (those.min(axis=0) < these.max(axis=0)).all())
