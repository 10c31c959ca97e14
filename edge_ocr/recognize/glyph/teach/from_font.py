"""Make a training set from a font file."""

import os
import string
import unicodedata
from collections.abc import Callable

from edge_ocr.common.errors import InputError, SettingsError
from edge_ocr.common.face_file import MAX_CLASSES
from edge_ocr.recognize.glyph.fonts import draw_glyphs
from edge_ocr.recognize.glyph.samples import Glyph, natural_slant
from edge_ocr.recognize.glyph.teach.training_set import TrainingSet

_USUAL = string.digits + string.ascii_letters + ".,:;-+/%$#&*()?!'\""
# Limits on the width of a space, in capital heights. In seven-segment fonts it is too thin to be measured reliably.
_MIN_SPACE, _MAX_SPACE = 0.4, 2.0


def training_set_from_font(
    path: str | os.PathLike[str], chars: str | None, report: Callable[[str], None]
) -> TrainingSet:
    """Draw a font's `chars`. The default is those of the Latin letters, digits and usual signs that it has."""
    typed = unicodedata.normalize("NFC", _USUAL if chars is None else chars)
    wanted = list(dict.fromkeys(char for char in typed if char.isprintable() and not char.isspace()))
    if not 0 < len(wanted) <= MAX_CLASSES:
        raise SettingsError(f"--chars must hold from 1 to {MAX_CLASSES} characters; got {len(wanted)}")
    drawn, space = draw_glyphs(path, {char: label for label, char in enumerate(wanted)})
    classes = tuple(wanted[glyph.label] for glyph in drawn)
    if not classes:
        raise InputError(f"{path}: the font has none of the characters asked for; name its own with --chars")
    if chars is not None and len(classes) < len(wanted):
        report(f"{path}: the font has no {' '.join(char for char in wanted if char not in classes)}")
    glyphs = [Glyph(label, glyph.ink, glyph.start_px, glyph.end_px) for label, glyph in enumerate(drawn)]
    slant = natural_slant(glyphs)
    return TrainingSet(classes, glyphs, slant, min(max(space, _MIN_SPACE), _MAX_SPACE), lean=slant)
