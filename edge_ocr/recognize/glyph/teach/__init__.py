"""Learn the glyph engine's templates from a font or from labelled pictures."""

import os
from collections.abc import Callable, Sequence
from typing import Self

import cv2

from edge_ocr.common.labelled_picture import LabelledPicture
from edge_ocr.recognize.glyph.face import encode_face
from edge_ocr.recognize.glyph.teach.from_font import training_set_from_font
from edge_ocr.recognize.glyph.teach.from_pictures import training_set_from_pictures
from edge_ocr.recognize.glyph.teach.sheet import draw_sheet
from edge_ocr.recognize.glyph.teach.training_set import TrainingSet, confusions, fit_templates


class TaughtTemplates:
    """Templates that were just learnt, and the mistakes that they make on simulated shots.

    Attributes
    ----------
    characters : str
        The characters that were learnt.
    template_count, filter_count : int
        The numbers of templates and of NSDF filters.
    confusions : list
        The mistakes, commonest first. In a `share` of its shots, each `character` was `taken_for` another.
    """

    def __init__(self, training_set: TrainingSet) -> None:
        self._face = face = fit_templates(training_set)
        self.characters = "".join(face.classes)
        self.template_count, self.filter_count = len(face.labels), int(face.groups.max()) + 1
        self.confusions = confusions(training_set, face)

    @classmethod
    def from_font(cls, path: str | os.PathLike[str], chars: str | None, report: Callable[[str], None]) -> Self:
        """Learn a font's `chars`, by default its Latin letters, digits and usual signs. Report those that it lacks."""
        return cls(training_set_from_font(path, chars, report))

    @classmethod
    def from_pictures(
        cls, folder: str | os.PathLike[str], pictures: Sequence[LabelledPicture], report: Callable[[str], None]
    ) -> Self:
        """Learn from a folder's pictures. Report each label that does not fit, and raise `InputError` if most don't."""
        return cls(training_set_from_pictures(folder, pictures, report))

    def encode(self) -> bytes:
        """Return the templates as a face file stores them."""
        return encode_face(self._face)

    def sheet_png(self) -> bytes:
        """Return a picture of each character's templates and confusions."""
        return cv2.imencode(".png", draw_sheet(self._face, self.confusions))[1].tobytes()
