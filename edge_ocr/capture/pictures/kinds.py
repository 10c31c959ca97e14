"""Telling a file's format from its first bytes."""

import re

HEAD_BYTES = 1024
_SIGNATURES = {
    "JPEG": rb"\xff\xd8\xff",
    "PNG": rb"\x89PNG\r\n\x1a\n",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "WEBP": rb"RIFF....WEBP",
    "GIF": rb"GIF8[79]a",
    "BMP": rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0",
    "JPEG2000": rb"\0\0\0\x0cjP  \r\n|\xff\x4f\xff\x51",
    "PPM": rb"P[1-6]\s+[#\d]",
    "AVIF": rb"....ftyp(?:....){0,8}?avi[fs]",
    "HEIC": rb"....ftyp(?:hei[cxms]|hev[cxms]|m[is]f1)",
    # Mail and web servers leave a few bytes before the header, and PDF viewers allow it.
    "PDF": rb"(?:.*\n)?(?:\xef\xbb\xbf)?\s*%PDF-\d",
}
_OTHER_THINGS = {
    "a video; use `edge-ocr scan` or `edge-ocr watch`, or `-o FILE.srt` for its subtitles": (
        rb"....(?:ftyp|moov|mdat)|\x1aE\xdf\xa3|RIFF....AVI "
    ),
    "an SVG drawing; export it as PNG or PDF": rb"(?:\xef\xbb\xbf)?\s*(?:<\?xml.*|<!DOCTYPE svg.*)?<svg",
    "a web page": rb"(?i:(?:\xef\xbb\xbf)?\s*<(?:!doctype html|html|head|body))",
    "a ZIP archive or an office document": rb"PK\x03\x04",
    "JPEG XL, which is not supported": rb"\xff\x0a|\0\0\0\x0cJXL ",
    "text": rb"[^\0-\x08\x0e-\x1f]+\Z",
}


def _first_match(patterns: dict[str, bytes], head: bytes) -> str | None:
    return next((name for name, pattern in patterns.items() if re.match(pattern, head, re.DOTALL)), None)


def kind_of(head: bytes) -> str | None:
    """Give the format's name, as Pillow spells it, or None if these bytes start no picture that we read."""
    return _first_match(_SIGNATURES, head)


def why_no_picture(head: bytes) -> str:
    if not head:
        return "the file is empty"
    thing = _first_match(_OTHER_THINGS, head)
    return f"not a picture: it is {thing}" if thing else "not a picture in any known format"
