"""Everything that Pillow decodes: TIFF, WebP, AVIF, GIF, BMP, JPEG 2000, PNM, and the rarer kinds of JPEG and PNG."""

import itertools
import math
from typing import BinaryIO

import cv2
import numpy as np
from PIL import Image

from edge_ocr.capture.pictures.picture import (
    MAX_PAGES,
    Picture,
    PictureDecoder,
    RefusedError,
    check_size,
    plausible_dpi,
)
from edge_ocr.capture.pictures.pixels import SPARE_PIXELS, plain_pixels, shrink_factor, upright
from edge_ocr.capture.pictures.scaled_decoders import decode_avif, decode_webp
from edge_ocr.common.errors import MissingExtraError

_ORIENTATION, _SUBFILE_TYPE = 274, 254
_THUMBNAIL_OR_MASK = 0b101
_FAX_RATIOS = (1.2, 4.5)  # of the finer resolution to the coarser, within which a picture is stretched
_BAND_PIXELS = 1 << 20
LARGE_PIXELS = 6_000_000  # above this, Pillow's copies of a WebP or an AVIF take more than 100 MB
# More than this is not held longer than needed, and not at all where the decoder can scale.
HUGE_PIXELS = 30_000_000


def orientation_of(image: Image.Image) -> object:
    try:
        # The base method, because PNG's own decodes every pixel to look for tags behind them.
        return Image.Image.getexif(image).get(_ORIENTATION)
    except Exception:  # damaged tags must not cost the picture
        return None


def _resolution(image: Image.Image) -> tuple[float, float]:
    try:
        across, down = image.info["dpi"]
        return float(across), float(down)
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        return 0.0, 0.0


def dpi_of(image: Image.Image) -> float | None:
    return plausible_dpi(_resolution(image)[0])


def _band_pixels(image: Image.Image) -> np.ndarray:
    """Convert to grey of any depth, BGR or BGRA."""
    if image.mode in ("I", "F") or image.mode.startswith("I;"):
        pixels = np.asarray(image)
        return pixels.astype(np.uint16 if pixels.itemsize == 2 else np.float32)
    if image.mode == "LAB":
        return np.asarray(image.getchannel("L"))
    if image.mode == "La":
        image = image.convert("LA")
    if image.mode in ("RGBA", "RGBa", "LA", "PA") or "transparency" in image.info:
        return cv2.cvtColor(np.asarray(image.convert("RGBA")), cv2.COLOR_RGBA2BGRA)
    if image.mode in ("1", "L"):
        return np.asarray(image.convert("L"))
    return cv2.cvtColor(np.asarray(image.convert("RGB")), cv2.COLOR_RGB2BGR)


def pixels_of(image: Image.Image, colour: bool, factor: int = 1) -> np.ndarray:
    """Return a Pillow image's pixels, `factor` times smaller. Bands keep a huge one from being held thrice."""
    rows = 8 * max(1, _BAND_PIXELS // image.width // 8)
    height = image.height - image.height % factor
    pixels = None
    for top in range(0, height, rows):
        band = _band_pixels(image.crop((0, top, image.width, min(top + rows, height))))
        if factor > 1:
            band = cv2.resize(band, None, fx=1 / factor, fy=1 / factor, interpolation=cv2.INTER_AREA)
        if pixels is None:
            pixels = np.empty((height // factor, *band.shape[1:]), band.dtype)
        pixels[top // factor : top // factor + len(band)] = band
    assert pixels is not None
    return plain_pixels(pixels, colour)


def from_pillow(image: Image.Image, colour: bool, min_pixels: int) -> Picture:
    check_size(*image.size)
    image.load()  # TIFF turns itself upright here, though an old Pillow keeps the tag
    pixels = pixels_of(image, colour, shrink_factor(*image.size, SPARE_PIXELS * min_pixels))
    return upright(pixels, image.size, 1 if image.format == "TIFF" else orientation_of(image), dpi_of(image))


class PillowDecoder(PictureDecoder):
    """The first frame of a picture: later ones are an animation's, or a depth map."""

    def __init__(self, file: BinaryIO, kind: str) -> None:
        if kind == "AVIF" and ".avif" not in Image.registered_extensions():
            raise MissingExtraError("AVIF", "avif")
        Image.preinit()
        if kind not in Image.OPEN:
            Image.init()
        self._file, self._kind = file, kind
        self._image = self._open()

    def _open(self) -> Image.Image:
        self._file.seek(0)
        # `Image.open` would apply Pillow's own process-wide limit on pixels, in place of ours.
        return Image.OPEN[self._kind][0](self._file, "")

    def decode(self, index: int, colour: bool, min_pixels: int) -> Picture:
        return from_pillow(self._image, colour, min_pixels)


class ScalingDecoder(PillowDecoder):
    """WebP and AVIF, of which a large picture is scaled while it is decoded."""

    def decode(self, index: int, colour: bool, min_pixels: int) -> Picture:
        image = self._image
        check_size(*image.size)
        area = image.width * image.height
        if area > LARGE_PIXELS:
            factor = shrink_factor(*image.size, SPARE_PIXELS * min_pixels)
            shrink = max(factor, math.sqrt(area / max(HUGE_PIXELS, min_pixels)))
            size = max(round(image.width / shrink), 1), max(round(image.height / shrink), 1)
            self._file.seek(0)
            decode = decode_webp if self._kind == "WEBP" else decode_avif
            if (pixels := decode(self._file.read(), size, image.size, image.mode == "RGBA")) is not None:
                return upright(plain_pixels(pixels, colour), image.size, orientation_of(image), dpi_of(image))
        return super().decode(index, colour, min_pixels)


class TiffDecoder(PillowDecoder):
    """Every page of a TIFF, without its thumbnails."""

    def __init__(self, file: BinaryIO) -> None:
        super().__init__(file, "TIFF")
        frames: list[int] = []
        for frame in itertools.count():
            if frame > 2 * MAX_PAGES or len(frames) > MAX_PAGES:
                raise RefusedError(f"too many pages; the limit is {MAX_PAGES}")
            try:
                self._image.seek(frame)
            except EOFError:
                break
            if not self._tag(_SUBFILE_TYPE) & _THUMBNAIL_OR_MASK:
                frames.append(frame)
        self._frames = frames or [0]
        self.page_count = len(self._frames)

    def _tag(self, number: int) -> int:
        return self._image.tag_v2.get(number, 0)  # type: ignore[attr-defined]

    def decode(self, index: int, colour: bool, min_pixels: int) -> Picture:
        self._image.seek(self._frames[index])
        (across, down), is_bilevel = _resolution(self._image), self._image.mode == "1"
        picture = super().decode(index, colour, min_pixels)
        if picture.width * picture.height > HUGE_PIXELS:
            self._image = self._open()  # so that the decoded pixels are not kept
        fine, coarse = max(across, down), min(across, down)
        if not _FAX_RATIOS[0] * coarse < fine < _FAX_RATIOS[1] * coarse:
            return picture
        # A fax's pixels are not square: it has half as many rows to the inch as columns, or twice as many.
        width, height = round(picture.width * fine / across), round(picture.height * fine / down)
        check_size(width, height)
        pixels = cv2.resize(picture.pixels, None, fx=fine / across, fy=fine / down)
        return Picture(pixels, width, height, plausible_dpi(fine), is_bilevel)
