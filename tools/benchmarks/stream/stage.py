"""A small stage on which clips are shot: a desk, a card with a changing number, a hand and a camera."""

from collections.abc import Sequence
from functools import cached_property

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tools.training.dice import Dice
from tools.training.segments import draw_digits

WIDTH, HEIGHT = 640, 360
# The desk reaches this far beyond the frame on every side, for the camera to move over.
MARGIN = 200
CARD = (330, 170)
_FONTS = "/usr/share/fonts/truetype/dejavu/DejaVu{}.ttf"
_HEADINGS = ("Baggage claim", "Parking level", "Pharmacy desk", "Departure hall", "Repair centre")
_FOOTERS = ("Thank you", "Please wait here", "Have a nice day", "Mind the step")
_LABELS = ("Ticket", "Number", "Table", "Batch")
# Digits that differ in a single stroke.
_ALIKE = {"0": "8", "1": "7", "2": "7", "3": "89", "4": "1", "5": "6", "6": "58", "7": "1", "8": "0369", "9": "83"}


class Stage:
    """Everything is drawn in grey, from one seed. Places are in pixels of the frame of a camera at rest."""

    def __init__(self, seed: int) -> None:
        self.seed, self.random = seed, np.random.default_rng(seed)
        self.size_px = int(self.random.integers(19, 29))
        self._face = _FONTS.format(self.pick(("Sans", "Sans-Bold", "Serif", "SansMono")))
        self.heading, self.footer, self.label = self.pick(_HEADINGS), self.pick(_FOOTERS), self.pick(_LABELS)
        self.paper, self.ink = int(self.random.integers(170, 215)), int(self.random.integers(20, 70))
        if seed % 4 == 3:
            self.paper, self.ink = self.ink, self.paper
        self.place = (int(self.random.integers(130, 180)), int(self.random.integers(75, 115)))
        self._noise = self.random.standard_normal((HEIGHT + 64, WIDTH + 64), np.float32)

    def pick(self, options: Sequence[str]) -> str:
        return options[self.random.integers(len(options))]

    def numbers(self, count: int, digits: int = 5) -> list[str]:
        """Make up numbers that each differ from the one before in one stroke of one digit."""
        numbers = ["".join(self.pick("23456789") for _ in range(digits))]
        while len(numbers) < count:
            last, index = numbers[-1], self.random.integers(digits)
            numbers.append(last[:index] + self.pick(_ALIKE[last[index]]) + last[index + 1 :])
        return numbers

    @cached_property
    def desk(self) -> np.ndarray:
        size = (WIDTH + 2 * MARGIN, HEIGHT + 2 * MARGIN)
        desk = cv2.resize(self.random.integers(85, 135, (9, 12), np.uint8), size, interpolation=cv2.INTER_CUBIC)
        for _ in range(70):
            corners = self.random.integers(0, size, 2) + self.random.integers(-70, 70, (3, 2))
            cv2.fillPoly(desk, [corners.astype(np.int32)], int(self.random.integers(60, 160)), cv2.LINE_AA)
        return desk

    def card(self, lines: Sequence[str], size: tuple[int, int] = CARD, left: int = 26) -> np.ndarray:
        image, face = Image.new("L", size, self.paper), ImageFont.truetype(self._face, self.size_px)
        for row, line in enumerate(lines):
            ImageDraw.Draw(image).text((left, 20 + 48 * row), line, self.ink, face)
        return np.array(image)

    def ticket(self, number: str) -> np.ndarray:
        """Draw a card of three lines, whose middle one is `self.line(number)`."""
        return self.card([self.heading, self.line(number), self.footer])

    def line(self, number: str) -> str:
        return f"{self.label} {number}"

    def display(self, number: str) -> np.ndarray:
        """Draw a card with seven-segment digits."""
        ink = draw_digits(Dice(self.seed), number, 44)[:, : CARD[0] - 50]
        cover = np.zeros(CARD[::-1], np.float32)
        cover[40 : 40 + ink.shape[0], 40 : 40 + ink.shape[1]] = ink / 255
        return (self.paper + cover * (self.ink - self.paper)).astype(np.uint8)

    def scene(self, card: np.ndarray | None, shift: tuple[float, float] = (0, 0), angle: float = 0) -> np.ndarray:
        """Draw the desk with the card on it, moved from its place by `shift` and turned by `angle` degrees."""
        scene = self.desk.copy()
        if card is not None:
            matrix = cv2.getRotationMatrix2D((card.shape[1] / 2, card.shape[0] / 2), angle, 1)
            matrix[:, 2] += np.add(self.place, shift) + MARGIN
            cv2.warpAffine(card, matrix, scene.shape[::-1], scene, borderMode=cv2.BORDER_TRANSPARENT)
        return scene

    def hand(self, frame: np.ndarray, tip: tuple[float, float], grey: int) -> np.ndarray:
        """Draw the frame with a hand that reaches in from the right, as far as `tip`."""
        cover = np.zeros_like(frame)
        x, y = map(round, tip)
        for row, back in enumerate((45, 18, 0, 22)):
            cv2.line(cover, (x + 16 + back, y + 29 * (row - 2)), (x + 150, y + 25 * (row - 2)), 255, 31)
        cv2.line(cover, (x + 170, y - 10), (x + 900, y + 60), 255, 135)
        share = cv2.blur(cover, (5, 5)).astype(np.float32) / 255
        return cv2.blendLinear(np.full_like(frame, grey), frame, share, 1 - share)

    def shoot(
        self,
        scene: np.ndarray,
        shift: tuple[float, float] = (0, 0),
        angle: float = 0,
        zoom: float = 1,
        blur_px: float = 0.7,
    ) -> np.ndarray:
        """Give what the camera sees, when its picture is shifted, turned and zoomed."""
        matrix = cv2.getRotationMatrix2D((WIDTH / 2 + MARGIN, HEIGHT / 2 + MARGIN), angle, zoom)
        matrix[:, 2] += np.subtract(shift, MARGIN)
        frame = cv2.warpAffine(scene, matrix, (WIDTH, HEIGHT), borderMode=cv2.BORDER_REFLECT)
        return cv2.GaussianBlur(frame, (0, 0), blur_px)

    def expose(self, frame: np.ndarray, gain: float | np.ndarray = 1.0, noise: float = 2.0) -> np.ndarray:
        """Give the frame as the sensor gives it, with `noise` as the sigma in grey levels."""
        top, left = self.random.integers(0, 64, 2)
        grain = self._noise[top : top + HEIGHT, left : left + WIDTH]
        return np.clip(frame * np.float32(gain) + grain * np.float32(noise), 0, 255).astype(np.uint8)
