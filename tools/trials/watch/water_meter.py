"""A drawn water meter, for the trials, the tests and the guide's pictures."""

import math

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

SIZE = (800, 450)
COUNTER_BOX = (205, 170, 390, 100)
_FONT = "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf"
_ZOOM = 2  # drawn larger and reduced, for smooth edges


def draw_meter(digits: str, size: tuple[int, int] = SIZE) -> np.ndarray:
    """Draw a BGR picture of a meter whose counter shows `digits`."""
    image = Image.new("RGB", (SIZE[0] * _ZOOM, SIZE[1] * _ZOOM), (74, 80, 88))
    draw = ImageDraw.Draw(image)

    def zoomed(*values: float) -> list[float]:
        return [value * _ZOOM for value in values]

    def write(text: str, x: float, y: float, size_px: int, colour: tuple[int, int, int]) -> None:
        draw.text(zoomed(x, y), text, colour, ImageFont.truetype(_FONT, size_px * _ZOOM), anchor="mm")

    draw.rectangle(zoomed(0, 165, 800, 285), (168, 124, 72))
    for radius, colour in ((300, (34, 84, 148)), (272, (22, 58, 108)), (262, (238, 238, 232))):
        draw.ellipse(zoomed(400 - radius, 225 - radius, 400 + radius, 225 + radius), colour)
    draw.rounded_rectangle(zoomed(200, 165, 600, 275), 10 * _ZOOM, (250, 250, 248), (60, 60, 60), 3 * _ZOOM)
    write(digits, 400, 221, 72, (24, 24, 24))
    write("COLD WATER", 400, 85, 28, (34, 84, 148))
    draw.ellipse(zoomed(362, 335, 438, 411), outline=(120, 120, 120), width=2 * _ZOOM)
    draw.line(zoomed(400, 373, 400 + 32 * math.cos(1), 373 - 32 * math.sin(1)), (200, 40, 40), 4 * _ZOOM)
    return cv2.resize(np.array(image)[..., ::-1], size, interpolation=cv2.INTER_AREA)
