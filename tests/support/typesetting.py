"""Pages as a reader would give them, set from a description, so that layout is tested without a network."""

import cmath

import cv2
import numpy as np

from edge_ocr import Line, Page, Word
from edge_ocr.layout.ink import with_ink

HEIGHT, PITCH, CHARACTER, SPACE = 20, 26, 10, 4  # in pixels
SIZE = 1000 + 1000j

_MIDDLE = SIZE / 2
VIEWS = {
    "flat": lambda z: z,
    "tilted": lambda z: (z - _MIDDLE) * cmath.rect(0.7, 0.3) + _MIDDLE,
    "upside down": lambda z: SIZE - z,
    "sideways": lambda z: (z - _MIDDLE) * 1j + _MIDDLE,
    "mirrored": lambda z: SIZE.real - z.conjugate(),
    "in perspective": lambda z: (d := (z - _MIDDLE) * 0.8) / (1 + 1.5e-4 * d.real - 3e-4 * d.imag) + _MIDDLE,
    "bent": lambda z: z + 1j * (35 - z.imag / 25) * (z.real / 500 - 1) ** 2,
}


def width_of(text, scale=1.0):
    return scale * (CHARACTER * len(text.replace(" ", "")) + SPACE * text.count(" "))


class Paper:
    """Text and rules on a flat sheet. A tab in a text is a wide gap that the reader read across."""

    def __init__(self):
        self.lines, self.rules, self.dots, self.dot_radius = [], [], [], 4

    def write(self, x, y, *texts, align="left", scale=1.0, pitch=PITCH):
        """Set lines one under another, the first with its middle at `y`."""
        for index, text in enumerate(texts):
            left = x - width_of(text, scale) * {"left": 0, "centre": 0.5, "right": 1}[align]
            words = []
            for word in text.replace("\t", "      ").split(" "):
                words += [(word, left, left + width_of(word, scale))] if word else []
                left += width_of(word + " ", scale)
            self.lines += [(words, y + index * pitch * scale, HEIGHT * scale)] if words else []
        return self

    def table(self, xs, y, rows, pitch=36, aligns=()):
        """Set a table's cells, in which a newline wraps the text."""
        for row in rows:
            for column, (x, cell) in enumerate(zip(xs, row, strict=True)):
                self.write(x, y, *cell.split("\n"), align=aligns[column] if aligns else "left", pitch=22)
            y += pitch + 22 * max(cell.count("\n") for cell in row)
        return self

    def rule(self, x0, y0, x1, y1):
        self.rules.append(np.linspace(complex(x0, y0), complex(x1, y1), 30))
        return self

    def grid(self, xs, ys):
        for x in xs:
            self.rule(x, ys[0], x, ys[-1])
        for y in ys:
            self.rule(xs[0], y, xs[-1], y)
        return self

    def page(self, view="flat", seed=0):
        """Give the page as seen, with the detector's jitter in each line's place and height."""
        move, dice, lines = VIEWS[view], np.random.default_rng(seed), []

        def outline(xs, y, height):
            edges = [complex(x, y - height / 2) for x in xs] + [complex(x, y + height / 2) for x in xs[::-1]]
            return tuple((point.real, point.imag) for point in map(move, edges))

        for words, y, height in self.lines:
            shift, y, height = dice.uniform(-2, 2), y + dice.uniform(-1, 1), height * dice.uniform(0.95, 1.05)
            placed = tuple(Word(text, 0.99, outline([a + shift, b + shift], y, height)) for text, a, b in words)
            xs = np.linspace(words[0][1], words[-1][2], min(1 + len(words), 8)) + shift
            lines.append(Line(" ".join(word.text for word in placed), 0.99, outline(list(xs), y, height), placed))
        picture = np.full((int(SIZE.imag), int(SIZE.real)), 255, np.uint8)
        for rule in self.rules:
            points = np.array([(z.real, z.imag) for z in map(move, rule)]).round().astype(np.int32)
            cv2.polylines(picture, [points], False, 0, 2)
        for dot in map(move, self.dots):
            cv2.circle(picture, (round(dot.real), round(dot.imag)), self.dot_radius, 0, cv2.FILLED)
        return with_ink(
            Page(tuple(lines[index] for index in dice.permutation(len(lines))), *picture.shape[::-1]), picture
        )
