"""Font faces, and a cache of their rendered glyphs."""

import gzip
import io
import json
import re
import zlib
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import cv2
import numpy as np
from PIL import ImageFont

from edge_ocr.common.files import write_atomically
from edge_ocr.recognize.alphabet import PLAIN
from tools.training import own
from tools.training.dice import Dice
from tools.training.fetch import CACHE, sources

DRAWN = "".join(own.CLASSES) + "".join(map(chr, PLAIN)) + "ﬁﬂ"
# Faces whose letter codes hold symbols, swashes or outlines too thin to read.
_UNFIT = re.compile(
    r"symbol|D050000L|Z003|math|weather|chan|keyboard|_K|_I\.|hairline|thin|chorus|arrow|OCRB[EXF]", re.I
)

# The upright Latin files of the "rom" packages. Only Terminus is trusted beyond ASCII.
_ROM = re.compile(
    r"((12x24|10x20(m|b|gm|gmb)?|9x1[58]B?|9x18g?mb?|8x16|7x14B?|6x1[03]|[67]x13B?|5x[78]|cl[RB][78]x1[246]"
    r"|shnm(7x14|8x16|9x18)ab?|spleen-(8x16|12x24)|ter-u(16|20|24)[nb]_unicode)\.pcf\.gz|(ipa[gm]|VL-Gothic-Regular)\.ttf)"
)
_ASCII = "".join(filter(str.isascii, DRAWN))

# Most of the world's paper is set in Times or Helvetica, or in a copy of one.
_OFFICE = {"times": "LiberationSerif|NimbusRoman|FreeSerif", "helvetica": "LiberationSans|NimbusSans|FreeSans"}


@dataclass(frozen=True, slots=True)
class Glyph:
    """Ink, its offset from the pen on the baseline, and the pen's advance."""

    ink: np.ndarray
    left_px: int
    top_px: int
    advance_px: float


class Face:
    """One weight and style of a family; a web font has a file for each script."""

    def __init__(self, group: str, files: dict[str, str]) -> None:
        self.group = group
        self.name = Path(next(iter(files))).stem
        self._file_of = {character: path for path, characters in files.items() for character in characters}
        self._glyphs: dict[tuple[str, int, bool], Glyph] = {}
        self.characters = frozenset(self._file_of)
        self.bitmap = self.name.endswith(".pcf")
        self.bold = bool(re.search("bold|demi|black|-[79]00-", self.name, re.I))
        self.slanted = bool(re.search("ital|obli|_RI|_RBI", self.name, re.I))

    @cached_property
    def capitals_only(self) -> bool:
        """Whether small letters are drawn as capitals, small or full."""
        if self.group == "segment":
            return True
        return self.group != "rom" and self.glyph("p", 28).ink.shape[0] + self.glyph("p", 28).top_px < 2

    @cached_property
    def marks_zero(self) -> bool:
        """Whether the zero has a dot or a slash inside it."""
        ink = self.glyph("0", 28).ink
        return bool(ink[len(ink) // 2, ink.shape[1] // 2] > 128)

    @cached_property
    def narrow_zero(self) -> bool:
        """Whether the zero is as tall as the capital O, and clearly narrower."""
        zero, letter = (self.glyph(character, 28).ink.shape for character in "0O")
        return zero[0] > 0.9 * letter[0] and zero[1] < 0.85 * letter[1]

    def glyph(self, character: str, capital_px: int, aliased: bool = False) -> Glyph:
        key = (character, capital_px, aliased)
        if key not in self._glyphs:
            path = self._file_of[character]
            if self.bitmap:
                self._glyphs[key] = _scaled(_drawn(_bitmap_font(path), character, True), capital_px / self.native_px)
            else:
                size = round(capital_px * _em_per_capital(self._file_of["H"], self.group), 1)
                self._glyphs[key] = _drawn(_font(path, size), character, aliased)
        return self._glyphs[key]

    @cached_property
    def native_px(self) -> int:
        """The capital height of a bitmap face."""
        return int(_drawn(_bitmap_font(self._file_of["H"]), "H", True).ink.any(axis=1).sum())


def _drawn(font: ImageFont.FreeTypeFont, character: str, aliased: bool) -> Glyph:
    mask, (left, top) = font.getmask2(character, mode="1" if aliased else "L", anchor="ls")
    return Glyph(np.frombuffer(bytes(mask), np.uint8).reshape(mask.size[::-1]), left, top, font.getlength(character))


def _scaled(glyph: Glyph, scale: float) -> Glyph:
    ink = glyph.ink
    if ink.size and scale != 1:
        ink = cv2.resize(ink, [max(1, round(side * scale)) for side in ink.shape[::-1]], interpolation=cv2.INTER_AREA)
    return Glyph(ink, round(glyph.left_px * scale), round(glyph.top_px * scale), glyph.advance_px * scale)


@cache
def _bitmap_font(path: str) -> ImageFont.FreeTypeFont:
    for size in range(6, 33):
        with suppress(OSError):  # it opens at its own size only
            return ImageFont.truetype(
                io.BytesIO(gzip.decompress(Path(path).read_bytes())), size, layout_engine=ImageFont.Layout.BASIC
            )
    raise ValueError(f"{path}: no usable size")


@cache
def _em_per_capital(path: str, group: str) -> float:
    return -200 / _font(path, 200).getbbox("8" if group == "segment" else "H", anchor="ls")[1]


_open_fonts: dict[tuple[str, float], ImageFont.FreeTypeFont] = {}


def _font(path: str, size: float) -> ImageFont.FreeTypeFont:
    if (path, size) not in _open_fonts:
        if len(_open_fonts) > 9000:
            _open_fonts.clear()
        _open_fonts[path, size] = ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)
    return _open_fonts[path, size]


def _covered(path: Path) -> str:
    from fontTools.ttLib import TTFont  # only the index needs it, so the drawing code runs without

    codes = TTFont(path, lazy=True).getBestCmap() or {}
    return "".join(character for character in DRAWN if ord(character) in codes)


def _index() -> list[tuple[str, str, dict[str, str]]]:
    """Give (group, family, {file: its characters}) for every usable face."""
    index = []
    for registry in ("debian", "fontsource"):
        for group, package in sources(registry):
            if group in ("other", "icons"):
                continue
            if group == "rom":
                for path in sorted((CACHE / registry / package).rglob("*")):
                    if _ROM.fullmatch(path.name):
                        covered = re.sub("[₽₹ﬁﬂ]", "", DRAWN) if "unicode" in path.name else _ASCII
                        index.append((group, package + path.name[:4], {str(path): covered}))
                continue
            halves = defaultdict(dict)
            for path in sorted((CACHE / registry / package).rglob("*")):
                if path.suffix in (".ttf", ".otf", ".woff") and path.is_file() and not _UNFIT.search(path.name):
                    try:
                        ImageFont.truetype(path)
                    except OSError:  # a few web fonts have tables that FreeType rejects
                        continue
                    halves[re.sub("-(latin-ext|latin|cyrillic|greek)-", "-", path.stem)][str(path)] = _covered(path)
            index += [(group, package, f) for f in halves.values() if set("Hp08 ") <= set("".join(f.values()))]
    return index


@cache
def _families() -> dict[str, list[list[Face]]]:
    """Return the font families of each group."""
    path = CACHE / f"faces-{zlib.crc32(Path(__file__).with_name('sources.toml').read_bytes()):08x}.json"
    if not path.exists():
        write_atomically(path, json.dumps(_index()).encode())
    by_package = defaultdict(list)
    for group, package, files in json.loads(path.read_text()):
        face = Face(group, files)
        by_package[group, package].append(face)
        if re.search("mono|cursor|LiberationMono", face.name, re.I) and group == "common":
            by_package["mono", face.name.split("-")[0][:10]].append(face)
        for family, names in _OFFICE.items():
            if re.match(names, face.name):
                by_package["office", family].append(face)
    for font in own.FONTS:
        face = Face("own", {str(font): _covered(font)})
        if not face.characters.issuperset("Hp0 "):
            raise SystemExit(f"{font}: a font needs H, p, 0 and the space, by which it is measured")
        by_package["own", font.name].append(face)
    families = defaultdict(list)
    for (group, _), faces in by_package.items():
        families[group].append(faces)
    return families


def bitmap_faces() -> list[Face]:
    return [face for family in _families()["rom"] for face in family if face.bitmap]


def pick_face(dice: Dice, group: str, text: str = "") -> Face:
    """Pick a face of the group that can set `text`, or failing that one of the common faces, which set nearly all."""
    for attempt in range(24):
        family = dice.choice(_families()[group if attempt < 16 else "common"])
        face = dice.choice(family)
        for _ in range(3):  # half of a family's files are italic, but far less of what is printed
            if face.slanted and group != "segment":
                face = dice.choice(family)
        if face.characters.issuperset(text):
            break
    return face


@cache
def icons() -> list[np.ndarray]:
    """Pictograms, as ink masks: shapes of a letter's size that are not letters."""
    found = []
    for path in sorted((CACHE / "fontsource/material-icons").glob("*400-normal.woff")):
        font = ImageFont.truetype(path, 40)
        missing = bytes(font.getmask("\uffff"))  # a narrow box, which must not be taught as no text: it is like a 0
        for code in range(0xE500, 0xE940):
            mask = font.getmask(chr(code))
            if min(mask.size) > 20 and bytes(mask) != missing:
                found.append(np.frombuffer(bytes(mask), np.uint8).reshape(mask.size[::-1]))
    return found
