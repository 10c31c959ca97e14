"""Opening a file, bytes or pixels as pages, with every failure told as one line that names the file."""

import io
import os
import stat
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, Self

import numpy as np

from edge_ocr.capture.pictures.kinds import HEAD_BYTES, kind_of, why_no_picture
from edge_ocr.capture.pictures.picture import MAX_PAGES, MIN_PIXELS, Picture, PictureDecoder, RefusedError, check_size
from edge_ocr.capture.pictures.pixels import plain_pixels
from edge_ocr.common.errors import InputError, MissingExtraError

# For what must be held in memory: a pipe's content, and any file but a PDF or a TIFF.
MAX_BYTES = 512 << 20

# Pillow warns of odd metadata in files that read perfectly well.
warnings.filterwarnings("ignore", category=UserWarning, module=r"PIL\.(Tiff|Jpeg)ImagePlugin")


@contextmanager
def _naming_failures(name: str, kind: str = "picture") -> Iterator[None]:
    """Turn any failure into an error that names the file."""
    try:
        yield
    except RefusedError as error:
        raise InputError(f"{name}: {error}") from None
    except MissingExtraError as error:
        raise MissingExtraError(f"{name}: {error.feature}", error.extra) from None
    except MemoryError:
        raise InputError(f"{name}: not enough memory to decode it") from None
    except Exception as error:  # decoders fail on damaged files with exceptions of every class
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{name}: {error.strerror}") from None
        cause = "cut short" if "truncated" in str(error).lower() else f"damaged ({' '.join(str(error).split())})"
        raise InputError(f"{name}: the {kind} file is {cause}") from error


def read_whole(file: BinaryIO, name: str) -> bytes:
    """Read all that a pipe holds, unless it starts like no picture or does not end."""
    with _naming_failures(name):
        whole = io.BytesIO()
        whole.write(head := file.read(HEAD_BYTES))
        if kind_of(head) is None:
            raise RefusedError(why_no_picture(head))
        while block := file.read(1 << 20):
            whole.write(block)
            _check_bytes(whole.tell())
        return whole.getvalue()


def _check_bytes(count: int) -> None:
    if count > MAX_BYTES:
        raise RefusedError(f"the file is too large; the limit is {MAX_BYTES >> 20} MiB")


def _decoder(file: BinaryIO, kind: str) -> PictureDecoder:
    # These load Pillow, 4 MB that a program which reads only frames does without.
    from edge_ocr.capture.pictures.heic import HeicDecoder
    from edge_ocr.capture.pictures.jpeg_png import JpegDecoder, PngDecoder
    from edge_ocr.capture.pictures.pdf import PdfDecoder
    from edge_ocr.capture.pictures.pillow_formats import PillowDecoder, ScalingDecoder, TiffDecoder

    if kind in ("PDF", "TIFF"):
        return PdfDecoder(file) if kind == "PDF" else TiffDecoder(file)
    _check_bytes(file.seek(0, os.SEEK_END))
    file.seek(0)
    if kind in ("JPEG", "PNG"):
        return JpegDecoder(file.read()) if kind == "JPEG" else PngDecoder(file.read())
    if kind == "HEIC":
        return HeicDecoder(file)
    return ScalingDecoder(file, kind) if kind in ("WEBP", "AVIF") else PillowDecoder(file, kind)


class Document:
    """The pages of one file, decoded only when asked for: several in a PDF or a TIFF, and one in any other."""

    def __init__(self, source: str | os.PathLike[str] | bytes, name: str) -> None:
        self.name = name
        with ExitStack() as stack:
            with _naming_failures(name):
                file: BinaryIO = io.BytesIO(source) if isinstance(source, bytes) else open(source, "rb")  # noqa: SIM115
            stack.enter_context(file)
            if not isinstance(source, bytes) and not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                file = io.BytesIO(read_whole(file, name))
            with _naming_failures(name):
                head = file.read(HEAD_BYTES)
                file.seek(0)
                if (kind := kind_of(head)) is None:
                    raise RefusedError(why_no_picture(head))
            self._kind = kind
            with _naming_failures(name, kind):
                self._decoder = _decoder(file, kind)
                stack.callback(self._decoder.close)
                if len(self) > MAX_PAGES:
                    raise RefusedError(f"too many pages: {len(self)}; the limit is {MAX_PAGES}")
            self._resources = stack.pop_all()

    def __len__(self) -> int:
        return self._decoder.page_count

    def __getitem__(self, index: int) -> "DocumentPage":
        return DocumentPage(self, range(len(self))[index])

    def __iter__(self) -> Iterator["DocumentPage"]:
        return (self[index] for index in range(len(self)))

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


@dataclass(frozen=True, slots=True)
class DocumentPage:
    """A page of an open document. `Reader.read` and `load_picture` take it as they take a picture."""

    document: Document
    index: int

    @property
    def name(self) -> str:
        return self.document.name + (f", page {self.index + 1}" if len(self.document) > 1 else "")

    def naming_failures(self) -> AbstractContextManager[None]:
        """Turn any failure of this page's decoder into an error that names the page."""
        return _naming_failures(self.name, self.document._kind)

    def _load(self, colour: bool, min_pixels: int) -> Picture:
        with self.naming_failures():
            return self.document._decoder.decode(self.index, colour, min_pixels)


def open_document(source: str | os.PathLike[str] | bytes, *, name: str | None = None) -> Document:
    """Open a path or encoded bytes. `name` is what errors call it."""
    return Document(source, name or ("the given bytes" if isinstance(source, bytes) else os.fspath(source)))


def rereadable(picture: Any) -> Any:
    """Return the whole content of an open file, and any other picture as it is.

    Whoever decodes a picture more than once calls this first, because a pipe or a response can be read only once.
    """
    if not hasattr(picture, "read"):
        return picture
    name = str(getattr(picture, "name", "") or "the given file")
    with _naming_failures(name, "given"):
        if getattr(picture, "closed", False) or not isinstance(picture.read(0), bytes):
            raise RefusedError('it must be open for reading bytes, with mode "rb"')
        if hasattr(picture, "seekable") and picture.seekable():
            picture.seek(0)
    return read_whole(picture, name)


def _from_array(array: np.ndarray, colour: bool) -> Picture:
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[..., 0]
    if array.dtype != np.uint8 or array.ndim < 2 or array.shape[2:] not in ((), (3,), (4,)):
        raise RefusedError(f"expected uint8 of shape (H, W), (H, W, 3) or (H, W, 4); got {array.dtype} {array.shape}")
    height, width = array.shape[:2]
    check_size(width, height)
    return Picture(plain_pixels(np.ascontiguousarray(array), colour), width, height)


def load_picture(picture: Any, *, colour: bool = True, min_pixels: int = MIN_PIXELS) -> Picture:
    """Decode a path, encoded bytes, an open file, a PIL image, a page of a document, or a grey, BGR or BGRA array.

    Of a file with several pages this is the first. Grey stays one channel, and without `colour` so does everything.
    A large picture comes back smaller, but with at least `min_pixels`; an array is never shrunk, and is copied
    only if it must be converted.
    """
    picture = rereadable(picture)
    if isinstance(picture, bytearray | memoryview):
        picture = bytes(picture)
    if isinstance(picture, str | os.PathLike | bytes):
        with open_document(picture) as document:
            return document[0]._load(colour, min_pixels)
    if isinstance(picture, DocumentPage):
        return picture._load(colour, min_pixels)
    if isinstance(picture, Picture):
        return replace(picture, pixels=plain_pixels(picture.pixels, colour))
    if isinstance(picture, np.ndarray):
        with _naming_failures("the given array"):
            return _from_array(picture, colour)
    from PIL import Image

    from edge_ocr.capture.pictures.pillow_formats import from_pillow

    if isinstance(picture, Image.Image):
        with _naming_failures(getattr(picture, "filename", "") or "the given image"):
            return from_pillow(picture, colour, min_pixels)
    kinds = "a path, encoded bytes, an open file, a PIL image or an array"
    raise InputError(f"a picture is {kinds}; got {type(picture).__name__}")
