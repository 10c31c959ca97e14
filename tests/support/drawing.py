"""Pictures of known text, for tests."""

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

SANS = "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf"


def draw_text(lines, *, size_px=32, shape=None, origin=(40, 30), font=SANS, ink=20, paper=235, angle=0):
    """A grey uint8 picture of `lines`, 1.5 sizes apart, turned anticlockwise by `angle` degrees about its middle.

    `shape` is (rows, columns); without it the picture fits the text, turned or not.
    """
    lines = lines.splitlines() if isinstance(lines, str) else lines
    face = ImageFont.truetype(font, size_px)
    width = int(max((face.getlength(line) for line in lines), default=0)) + 2 * origin[0]
    height = int(1.5 * size_px * len(lines)) + 2 * origin[1]
    image = Image.new("L", shape[::-1] if shape else (width, height), paper)
    for row, line in enumerate(lines):
        ImageDraw.Draw(image).text((origin[0], origin[1] + 1.5 * size_px * row), line, ink, face)
    return np.array(image.rotate(angle, Image.BICUBIC, expand=not shape, fillcolor=paper))


def encoded(picture, suffix=".png"):
    return cv2.imencode(suffix, picture)[1].tobytes()
