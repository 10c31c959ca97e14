"""Large WebP and AVIF pictures, decoded at a smaller size by the libraries that Pillow itself has loaded.

Pillow and OpenCV hold such a picture at full size two to four times over, and neither offers the libraries' scaling.
Each function returns BGR or BGRA pixels of `size`, or None for Pillow to take over: where the library is absent or
of another ABI than the structures here, and for a damaged or animated file.
"""

import ctypes
from ctypes import POINTER, Structure, byref, c_char_p, c_int, c_size_t, c_uint32, c_void_p
from importlib import import_module

import numpy as np

_WEBP_ABI = 0x0209  # libwebp refuses another major version
_WEBP_BGR, _WEBP_BGRA = 2, 3
_AVIF_BGR, _AVIF_BGRA = 3, 4
_SPARE = ("spare", c_uint32 * 64)  # room for the fields behind those that we use


class _WebpBuffer(Structure):
    _fields_ = (
        *((name, c_int) for name in ("colorspace", "width", "height", "is_external_memory")),
        ("rgba", c_void_p),
        ("stride", c_int),
        ("size", c_size_t),
        ("rest_of_union", c_void_p * 7),
        ("pad", c_uint32 * 4),
        ("private_memory", c_void_p),
    )


class _WebpConfig(Structure):
    _fields_ = (
        ("input", c_int * 10),
        ("output", _WebpBuffer),
        ("filtering_and_cropping", c_int * 7),
        *((name, c_int) for name in ("use_scaling", "scaled_width", "scaled_height")),
        _SPARE,
    )


class _AvifDecoder(Structure):
    _fields_ = (("options", c_uint32 * 10), ("strict_flags", c_uint32), ("image", c_void_p))


class _AvifRgb(Structure):
    _fields_ = (
        *((name, c_uint32) for name in ("width", "height", "depth", "format")),
        ("options", c_int * 7),
        ("pixels", c_void_p),
        ("row_bytes", c_uint32),
        _SPARE,
    )


def _library(extension: str, function: str) -> ctypes.CDLL | None:
    """Return a handle of Pillow's extension, through which the library that it links to can be called."""
    try:
        library = ctypes.CDLL(import_module(f"PIL.{extension}").__file__)
    except (ImportError, OSError):
        return None
    return library if hasattr(library, function) and ctypes.sizeof(c_void_p) == 8 else None


def decode_webp(data: bytes, size: tuple[int, int], full_size: tuple[int, int], alpha: bool) -> np.ndarray | None:
    webp, config = _library("_webp", "WebPDecode"), _WebpConfig()
    if webp is None or not webp.WebPInitDecoderConfigInternal(byref(config), _WEBP_ABI):
        return None
    pixels = np.empty((size[1], size[0], 3 + alpha), np.uint8)
    output = config.output
    output.colorspace, output.is_external_memory = _WEBP_BGRA if alpha else _WEBP_BGR, 1
    output.rgba, output.stride, output.size = pixels.ctypes.data, pixels.strides[0], pixels.nbytes
    config.use_scaling, (config.scaled_width, config.scaled_height) = size != full_size, size
    return None if webp.WebPDecode(data, c_size_t(len(data)), byref(config)) else pixels


def decode_avif(data: bytes, size: tuple[int, int], full_size: tuple[int, int], alpha: bool) -> np.ndarray | None:
    if (avif := _library("_avif", "avifImageScale")) is None:
        return None
    avif.avifVersion.restype, avif.avifDecoderCreate.restype = c_char_p, POINTER(_AvifDecoder)
    if not avif.avifVersion().startswith(b"1.") or not (decoder := avif.avifDecoderCreate()):
        return None
    try:
        decoder.contents.strict_flags = 0  # as in browsers
        if avif.avifDecoderSetIOMemory(decoder, data, c_size_t(len(data))) or avif.avifDecoderParse(decoder):
            return None
        if avif.avifDecoderNextImage(decoder):
            return None
        image, rgb = c_void_p(decoder.contents.image), _AvifRgb()
        if size != full_size and avif.avifImageScale(image, *size, ctypes.create_string_buffer(1024)):
            return None
        avif.avifRGBImageSetDefaults(byref(rgb), image)
        pixels = np.empty((rgb.height, rgb.width, 3 + alpha), np.uint8)
        rgb.depth, rgb.format = 8, _AVIF_BGRA if alpha else _AVIF_BGR
        rgb.pixels, rgb.row_bytes = pixels.ctypes.data, pixels.strides[0]
        return None if avif.avifImageYUVToRGB(image, byref(rgb)) else pixels
    finally:
        avif.avifDecoderDestroy(decoder)
