"""Drawn pictures of known text, and the ways in which a camera spoils them."""

from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from tools.training.fetch import CACHE

PAPER, INK = 215, 45
# Free equivalents of the CSS paper's fonts: Calibri, Times New Roman, Courier, Tahoma, Verdana and Arial Black.
OFFICE_FONTS = {
    "Carlito": "debian/fonts-crosextra-carlito/Carlito-Regular.ttf",
    "Liberation Serif": "debian/fonts-liberation2/LiberationSerif-Regular.ttf",
    "FreeMono": "debian/fonts-freefont-ttf/FreeMono.ttf",
    "DejaVu Condensed": "debian/fonts-dejavu-extra/DejaVuSansCondensed.ttf",
    "DejaVu Sans": "debian/fonts-dejavu-core/DejaVuSans.ttf",
    "DejaVu Sans Bold": "debian/fonts-dejavu-core/DejaVuSans-Bold.ttf",
}


def font_file(name: str) -> Path:
    """Open a font of the training cache, by its file name."""
    package, _, file = name.rpartition("/")
    for path in sorted((CACHE / package).rglob(file)):
        return path
    raise SystemExit(f"{name} is not in {CACHE}: run python -m tools.training.fetch")


def font_of_height(path: Path | str, capital_px: float) -> ImageFont.FreeTypeFont:
    _, top, _, bottom = ImageFont.truetype(str(path), 200).getmask("8").getbbox()
    size = round(200 * capital_px / (bottom - top))
    return ImageFont.truetype(str(path), size, layout_engine=ImageFont.Layout.BASIC)


def draw_lines(lines: list[str], font: ImageFont.FreeTypeFont, pitch: float = 1.6) -> np.ndarray:
    """Draw dark lines on light paper, `pitch` font sizes apart, with a margin of one font size."""
    size = font.size
    width, height = max(map(font.getlength, lines)) + 2 * size, size * (pitch * (len(lines) - 1) + 3)
    image = Image.new("L", (int(width), int(height)), PAPER)
    for row, line in enumerate(lines):
        ImageDraw.Draw(image).text((size, size * (2 + pitch * row)), line, INK, font, anchor="ls")
    return np.array(image)


def turned(picture: np.ndarray, degrees: float) -> np.ndarray:
    return np.array(Image.fromarray(picture).rotate(degrees, Image.BICUBIC, expand=True, fillcolor=PAPER))


def side_lit(picture: np.ndarray, darkest: float) -> np.ndarray:
    """Dim the light from left to right, to that share."""
    return (picture * np.linspace(1, darkest, picture.shape[1])).astype(np.uint8)


def noisy(picture: np.ndarray, random: np.random.Generator, sigma: float, blur_px: float = 0.7) -> np.ndarray:
    soft = cv2.GaussianBlur(picture, (0, 0), blur_px)
    return (soft + sigma * random.standard_normal(picture.shape, np.float32)).clip(0, 255).astype(np.uint8)
