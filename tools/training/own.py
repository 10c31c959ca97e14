"""A user's own fonts and lines of text, from the folder `own` in the training cache."""

from edge_ocr.common.files import read_text
from edge_ocr.recognize import alphabet
from tools.training.fetch import CACHE

# The share of lines that are set in these fonts, and the share that are cut from these texts.
SHARE = 0.4

_FILES = sorted((CACHE / "own").glob("*"))
FONTS = [path for path in _FILES if path.suffix.lower() in (".ttf", ".otf", ".woff")]
WORDS = [word for path in _FILES if path.suffix.lower() == ".txt" for word in read_text(path).split()]
# New characters come last, so that the shipped weights still fit the others.
CLASSES = (*alphabet.CLASSES, *sorted(set("".join(WORDS).translate(alphabet.PLAIN)) - set("".join(alphabet.CLASSES))))
