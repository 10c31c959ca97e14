"""Build the glyph engine's own face from the fonts in the training cache: `python -m tools.assets.faces`."""

import re
from pathlib import Path

import cv2
import numpy as np

from edge_ocr.recognize.alphabet import PLAIN
from edge_ocr.recognize.glyph.building import build_face
from edge_ocr.recognize.glyph.face import SHIPPED, save_face, shipped_face
from edge_ocr.recognize.glyph.fonts import draw_glyphs
from edge_ocr.recognize.glyph.samples import Samples, natural_slant, simulate_shots
from tools.training.fetch import CACHE, fetch

_WEB = r"-(400-normal|700-normal)"
# Package: a pattern for its files, and the number of shots of each. edge_ocr/data/faces/NOTICE.md credits them all.
FONTS = {
    "debian/fonts-liberation2": (r"", 8),
    "debian/fonts-crosextra-carlito": (r"", 8),
    "debian/fonts-crosextra-caladea": (r"", 4),
    "debian/fonts-dejavu-core": (r"", 5),
    "debian/fonts-paratype": (r"PT(F55|F56|F75|M55|N57|S55|S75)F", 4),
    "debian/fonts-oldstandard": (r"", 8),
    "debian/fonts-linuxlibertine": (r"Libertine_R[BI]?\.", 4),
    "debian/fonts-texgyre": (r"texgyre(bonum|cursor|heros|heroscn|pagella|schola|termes)-(regular|bold|italic)\.", 4),
    "debian/fonts-courier-prime": (r"Prime( Bold)?\.", 4),
    "debian/fonts-ocr-b": (r"OCRB\.", 4),
    "fontsource/eb-garamond": (r"-400-", 4),
    "fontsource/gelasio": (_WEB, 4),
    "fontsource/lato": (_WEB, 3),
    "fontsource/libre-baskerville": (r"-400-", 6),
    "fontsource/libre-caslon-text": (r"-400-", 6),
    "fontsource/libre-franklin": (_WEB, 3),
    "fontsource/merriweather": (_WEB, 3),
    "fontsource/montserrat": (_WEB, 3),
    "fontsource/open-sans": (r"-(300|400|700)-normal", 4),
    "fontsource/roboto": (_WEB, 4),
    "fontsource/roboto-condensed": (_WEB, 3),
    "fontsource/roboto-mono": (_WEB, 3),
}
_LIGATURES = ("ﬁ", "ﬂ", "ﬀ")


def font_files(package: str, pattern: str) -> list[Path]:
    found = {path.name: path for path in sorted((CACHE / package).rglob("*")) if path.is_file()}
    return [
        path
        for name, path in found.items()
        if not re.search("-(latin-ext|greek)-", name)
        and path.suffix in (".ttf", ".otf", ".woff")
        and re.search(pattern, name)
    ]


def _templates(name: str) -> int:
    if name[0].isascii() and name[0].isalnum():
        return 72 if name.islower() else 48
    if "А" <= name[0] <= "я":
        return 48 if name.islower() else 28
    return 24 if name in ".,-'\"$%&():;/?!" else 12


def main() -> None:
    cv2.setNumThreads(1)
    fetch()
    classes = list(shipped_face().classes)  # fewer than the networks know: each costs the glyph engine time
    # Letters of one shape, such as Cyrillic Н and Latin H, are drawn once. К and У differ from K and Y, so both are.
    labels = {name[0]: label for label, name in enumerate(classes)} | {"К": classes.index("KК")}
    labels |= {chr(code): labels[chr(plain)] for code, plain in PLAIN.items() if chr(code) != "„"}
    rare = {label for label, name in enumerate(classes) if _templates(name) == 12}
    random, parts = np.random.default_rng(0), []
    for package, (pattern, shots) in FONTS.items():
        for path in font_files(package, pattern):
            glyphs = draw_glyphs(path, labels)[0]
            # A monospaced font squeezes a ligature into one cell, which real print never shows.
            if re.search("mono|cursor|prime|PTM|OCR", path.name, re.I):
                glyphs = [glyph for glyph in glyphs if classes[glyph.label] not in _LIGATURES]
            common = [glyph for glyph in glyphs if glyph.label not in rare]
            slant = natural_slant(common)
            parts.append(simulate_shots(common, random, shots=shots // 2 if slant else shots, slant=slant))
            if slant:  # an italic word in an upright line keeps its slant
                parts.append(simulate_shots(common, random, shots=shots // 2))
            if others := [glyph for glyph in glyphs if glyph.label in rare]:
                parts.append(simulate_shots(others, random, shots=1, slant=slant))
    samples = Samples.joined(parts)
    face = build_face(classes, samples, list(map(_templates, classes)), slant=0.0, space=0.4, prose=True)
    save_face(face, SHIPPED)
    print(
        f"{len(classes)} classes, {len(face.labels)} templates from {len(samples.labels)} samples, "
        f"{face.groups.max() + 1} filters, {SHIPPED.stat().st_size / 1e6:.2f} MB"
    )


if __name__ == "__main__":
    main()
