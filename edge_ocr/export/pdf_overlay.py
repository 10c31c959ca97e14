"""Adding invisible text to existing PDFs with pikepdf, which copies their streams without encoding them again."""

import io
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, cast

from edge_ocr.common.errors import InputError, MissingExtraError
from edge_ocr.export.page_size import PAPER_SIZES_PT
from edge_ocr.export.pdf import PdfBuilder
from edge_ocr.export.sheet import Sheet

try:
    import pikepdf
except ImportError:
    raise MissingExtraError("adding text to a PDF", "pdf") from None

_CHUNK_BYTES = 1 << 20
_SHOW_TEXT = {"Tj", "TJ", "'", '"'}


@dataclass(frozen=True, slots=True)
class Part:
    """The pages that one input contributes to the output.

    Parameters
    ----------
    name : str
        What errors call the input.
    sheets : iterable of Sheet
        Its pages that were read. For a PDF, a sheet without an image is text to lay over the page of its `number`,
        and a sheet with one replaces that page's content.
    pdf : str or bytes, optional
        The path or the content of the input, if it is a PDF.
    choose : callable
        Takes the PDF's page count and returns the indices of the pages to keep, whether they were read or not.
    """

    name: str
    sheets: Iterable[Sheet]
    pdf: str | bytes | None = None
    choose: Callable[[int], Sequence[int]] = range


@dataclass(slots=True)
class _Layers:
    """The new pages of one part. Each page number maps to an index in the spool, and whether it has a picture."""

    part: Part
    pages: dict[int, tuple[int, bool]] = field(default_factory=dict)


def _spool_layers(parts: Iterable[Part], spool: BinaryIO) -> list[_Layers]:
    """Write each sheet that has a picture or text as a page of a PDF of our own."""
    builder, result = PdfBuilder(), []
    references: list[bytes] = []
    for part in parts:
        result.append(layers := _Layers(part))
        for sheet in part.sheets:
            if sheet.page.width:  # a page that keeps its own text was not drawn, and has no size
                layers.pages[sheet.number] = len(references), sheet.image is not None
                references.append(builder.add_page(sheet))
                spool.write(builder.drain())
    builder.end(references)
    spool.write(builder.drain())
    spool.seek(0)
    return result


def _upright_to_page(page: Any) -> tuple[float, ...]:
    """Return the PDF matrix from the unit square of a page, as a viewer shows it, to its own coordinates."""
    # As PDFium, which drew the page, does: an empty box stands for the default.
    media = _corners(page.mediabox)
    media = media if media[0] < media[2] and media[1] < media[3] else (0, 0, *PAPER_SIZES_PT["letter"])
    crop = _corners(page.cropbox)
    left, bottom, right, top = *map(max, media[:2], crop[:2]), *map(min, media[2:], crop[2:])
    if left >= right or bottom >= top:
        left, bottom, right, top = media
    width, height = right - left, top - bottom
    by_quarter_turns = (
        (width, 0, 0, height, left, bottom),
        (0, height, -width, 0, right, bottom),
        (-width, 0, 0, -height, right, top),
        (0, -height, width, 0, left, top),
    )
    return by_quarter_turns[int(page.obj.get("/Rotate", 0)) // 90 % 4]


def _corners(box: Any) -> tuple[float, float, float, float]:
    x0, y0, x1, y1 = map(float, box)
    return min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)


def _add_layer(document: Any, page: Any, layer: Any) -> None:
    """Draw `layer` before the page's own content, where no graphics state that it leaves behind can move the text."""
    _, _, width, height = _corners(layer.mediabox)
    a, b, c, d, e, f = _upright_to_page(page)
    matrix = (a / width, b / width, c / height, d / height, e, f)
    form = document.make_stream(
        layer.Contents.read_bytes(),
        Type=pikepdf.Name.XObject,
        Subtype=pikepdf.Name.Form,
        BBox=[0, 0, width, height],
        Resources=document.copy_foreign(layer.Resources),
    )
    # Pages may share these dictionaries.
    resources = page.obj.Resources = pikepdf.Dictionary(dict(page.obj.get("/Resources", {}).items()))
    forms = resources.XObject = pikepdf.Dictionary(dict(resources.get("/XObject", {}).items()))
    name = next(name for number in range(len(forms) + 1) if (name := f"/OcrText{number}") not in forms)
    forms[name] = form
    numbers = " ".join(f"{number:.6f}" for number in matrix)
    page.contents_add(document.make_stream(f"q {numbers} cm {name} Do Q\n".encode()), prepend=True)


def _without_text(content: Any) -> bytes | None:
    """Return a page's or a form's content stream without its text, or None if it has none."""
    instructions = pikepdf.parse_content_stream(content)
    kept = [each for each in instructions if str(each.operator) not in _SHOW_TEXT]
    return pikepdf.unparse_content_stream(kept) if len(kept) < len(instructions) else None


def _remove_text(document: Any, page: Any, cleaned: set[tuple[int, int]]) -> None:
    """Remove the text of a page and of the forms that it draws. `cleaned` lists the forms that are done."""
    if "/Contents" in page.obj and (content := _without_text(page)) is not None:
        page.obj.Contents = document.make_stream(content)
    page.remove_unreferenced_resources()  # or the forms of other pages would be among them
    owners = [page.obj]
    while owners:
        for _, form in owners.pop().get("/Resources", {}).get("/XObject", {}).items():
            if isinstance(form, pikepdf.Stream) and form.get("/Subtype") == "/Form" and form.objgen not in cleaned:
                cleaned.add(form.objgen)
                owners.append(form)
                if (content := _without_text(form)) is not None:
                    form.write(content)


def _clear(page: Any, keys: Iterable[str] = ("/Contents", "/Resources")) -> None:
    for key in keys:
        if key in page.obj:
            del page.obj[key]


def _edit(document: Any, layers: _Layers, spooled: Sequence[Any], replace_text: bool) -> bool:
    """Add a part's layers to its PDF, and drop the pages that were not chosen. Return whether anything changed."""
    pages = list(document.pages)
    chosen, changed = set(layers.part.choose(len(pages))), False
    cleaned: set[tuple[int, int]] = set()
    for number, (index, has_picture) in layers.pages.items():
        page, layer = pages[number - 1], spooled[index]
        if has_picture:
            _clear(page)
        elif replace_text:
            _remove_text(document, page, cleaned)
        elif b"Tj" not in layer.Contents.read_bytes():
            continue
        _add_layer(document, page, layer)
        changed = True
    for index in sorted(set(range(len(pages))) - chosen, reverse=True):
        # A bookmark or a link may still point to the page, and would carry its content into the output.
        _clear(pages[index], ("/Contents", "/Resources", "/Annots", "/Thumb"))
        del document.pages[index]
    if len(chosen) < len(pages):
        document.remove_unreferenced_resources()
    return changed or len(chosen) < len(pages)


def _open(part: Part, stack: ExitStack) -> BinaryIO:
    assert part.pdf is not None
    return io.BytesIO(part.pdf) if isinstance(part.pdf, bytes) else stack.enter_context(open(part.pdf, "rb"))


def _is_signed(document: Any) -> bool:
    """Say whether a signature field has a value. `SigFlags` is optional, and is also set for an empty field."""
    form, seen = document.Root.get("/AcroForm", {}), set()
    fields: list[tuple[Any, Any]] = [(each, None) for each in form.get("/Fields", ())]
    while fields:
        each, kind = fields.pop()
        if isinstance(each, pikepdf.Dictionary) and not (each.is_indirect and each.objgen in seen):
            seen.add(each.objgen)
            kind = each.get("/FT", kind)
            if kind == "/Sig" and "/V" in each:
                return True
            fields += [(kid, kind) for kid in each.get("/Kids", ())]
    return "/Perms" in document.Root


class _Assembly:
    """The output's pages so far. The first PDF among the inputs is edited in place, so it keeps all that it holds."""

    def __init__(self, spool: BinaryIO, stack: ExitStack, replace_text: bool, on_signed: Callable[[str], None]) -> None:
        self._stack, self._replace_text, self._on_signed = stack, replace_text, on_signed
        self._spooled = list(stack.enter_context(pikepdf.open(spool)).pages)
        self._base: Any = None
        self._before: list[Any] = []
        self._after: list[Any] = []
        self._unchanged: BinaryIO | None = None

    def add(self, layers: _Layers, alone: bool) -> None:
        part = layers.part
        others = self._before if self._base is None else self._after
        if part.pdf is None:
            others += [self._spooled[index] for index, _ in layers.pages.values()]
            return
        # Only the first is read from disk as it is needed: a large batch would run out of file descriptors.
        file = _open(part, self._stack) if self._base is None else _in_memory(part)
        document = self._stack.enter_context(pikepdf.open(file))
        if not _edit(document, layers, self._spooled, self._replace_text) and alone:
            self._unchanged = file
        elif _is_signed(document):
            self._on_signed(part.name)
        if self._base is None:
            self._base = document
        else:
            others += document.pages

    def save(self, output: BinaryIO) -> None:
        if self._unchanged:
            self._unchanged.seek(0)
            shutil.copyfileobj(self._unchanged, output)
            return
        document = self._stack.enter_context(pikepdf.new()) if self._base is None else self._base
        for position, page in enumerate(self._before):
            document.pages.insert(position, page)
        for page in self._after:
            document.pages.append(page)
        if len(document.pages):
            document.save(output, min_version="1.5", fix_metadata_version=False, encryption=document.is_encrypted)


def _in_memory(part: Part) -> BinaryIO:
    return io.BytesIO(part.pdf if isinstance(part.pdf, bytes) else Path(str(part.pdf)).read_bytes())


def overlay_chunks(
    parts: Iterable[Part],
    *,
    replace_text: bool = False,
    folder: Path | None = None,
    on_signed: Callable[[str], None],
    fail: Callable[[InputError], None],
) -> Iterator[bytes]:
    """Yield one PDF that holds the pages of all `parts`, with the text that was read laid over them.

    Parameters
    ----------
    parts : iterable of Part
        The inputs, in order.
    replace_text : bool
        Remove a page's own text before adding ours.
    folder : Path, optional
        Where temporary files go. The system's own folder is often memory.
    on_signed : callable
        Is given the name of each signed PDF that is changed.
    fail : callable
        Is told of a PDF that cannot be edited and is left out.
    """
    with ExitStack() as stack:
        # On Windows these are wrappers, which work as files but are not typed as such.
        spool, output = (cast(BinaryIO, stack.enter_context(tempfile.TemporaryFile(dir=folder))) for _ in range(2))
        all_layers = _spool_layers(parts, spool)
        assembly = _Assembly(spool, stack, replace_text, on_signed)
        for layers in all_layers:
            try:
                assembly.add(layers, alone=len(all_layers) == 1)
            except (pikepdf.PdfError, pikepdf.PasswordError, OSError, LookupError, TypeError, ValueError) as error:
                fail(InputError(f"{layers.part.name}: text cannot be added to this PDF: {error}"))
        try:
            assembly.save(output)
        except pikepdf.PdfError as error:
            raise InputError(f"{all_layers[0].part.name}: text cannot be added to this PDF: {error}") from None
        output.seek(0)
        yield from iter(lambda: output.read(_CHUNK_BYTES), b"")
