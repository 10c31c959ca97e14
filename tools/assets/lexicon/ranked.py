"""Build shipped word lists and spelling models from a folder of ranked lists.

    python -m tools.assets.lexicon.ranked FOLDER --name SOURCE --licence FILE

FOLDER holds a NOTICE and, loose or in a .tar.xz, a CODE.txt for each language: one word a line, the commonest first.
Each CODE must have its line in edge_ocr/data/words/languages.tsv.
"""

import argparse
import math
import re
import string
import tarfile
import textwrap
import unicodedata
from collections import Counter
from pathlib import Path

from edge_ocr.common.files import write_atomically
from edge_ocr.lexicon.scripts import LATIN
from edge_ocr.lexicon.spelling import compile_spelling
from edge_ocr.lexicon.trie import Trie
from edge_ocr.lexicon.wordlists import SHIPPED, compile_words
from edge_ocr.recognize.alphabet import CLASSES
from edge_ocr.settings.languages import LANGUAGES, Language

# By the Zipf-Mandelbrot law, a word's frequency falls as one over its rank plus about this.
_RANK_OFFSET = 2.7
_SPELLING_ORDER = 3
# The relative frequency of a word's form in capitals, which is listed if `lower()` does not turn it back into the word.
_CAPITALS_SHARE = 0.1
# The start of l'eau or dell'anno is listed by itself, so that any word may follow it.
_ELIDED = re.compile(r"\w{1,6}'(?=\w{3})")


def read_lists(folder: Path) -> dict[str, list[str]]:
    """Return each language's words in order of rank."""
    files = {path.name: path.read_bytes() for path in folder.glob("*.txt")}
    for path in folder.glob("*.tar.xz"):
        with tarfile.open(path) as archive:
            files |= {Path(one.name).name: file.read() for one in archive if (file := archive.extractfile(one))}
    texts = {name.removesuffix(".txt"): data.decode("utf-8-sig") for name, data in sorted(files.items())}
    return {code: unicodedata.normalize("NFC", text).replace("’", "'").split() for code, text in texts.items()}


def alphabet(language: Language) -> str:
    """Return all of a language's small letters."""
    return string.ascii_lowercase * (language.script == LATIN) + "".join(filter(str.islower, language.letters))


def in_capitals(word: str, language: Language) -> str:
    """Write a word in capitals as its language does: Turkish keeps the dot of i, and Greek drops the stress mark."""
    capitals = (word.replace("i", "İ") if "İ" in language.letters else word).upper()
    if language.script == "GREEK":
        return unicodedata.normalize("NFC", unicodedata.normalize("NFD", capitals).replace("\u0301", ""))
    return capitals


def frequencies(words: list[str], language: Language) -> dict[str, float]:
    """Return the frequency of each word that the language's letters can write."""
    letters = set(alphabet(language) + language.letters + "'-")
    letters |= set("".join(letters).upper())
    found: dict[str, float] = Counter()
    for rank, word in enumerate(words, 1):
        if letters.issuperset(word) and word[0].isalpha():
            found[word] += 1 / (rank + _RANK_OFFSET)
            if elided := _ELIDED.match(word):
                found[elided[0]] += 1 / (rank + _RANK_OFFSET)
            if (capitals := in_capitals(word, language)).lower() != word.lower():
                found[capitals] += _CAPITALS_SHARE / (rank + _RANK_OFFSET)
    return found


def build(words: list[str], language: Language, output: Path) -> None:
    """Write one language's CODE.dict and CODE.spelling."""
    found = frequencies(words, language)
    total = sum(found.values())
    # The spelling model scores unlisted words, so common words get little more weight than rare ones.
    weights = {word.lower(): 1 + math.log1p(1e5 * share / total) for word, share in found.items()}
    data, spelling = compile_words(found), compile_spelling(weights, alphabet(language), _SPELLING_ORDER)
    write_atomically(output / f"{language.code}.dict", data)
    write_atomically(output / f"{language.code}.spelling", spelling)
    print(f"{language.code}: {Trie(data).word_count:,} words in {len(data):,} bytes, spelling {len(spelling):,} bytes")
    if lacking := "".join(letter for letter in alphabet(language) if letter not in "".join(CLASSES)):
        print(f"{language.code}: the shipped readers cannot read {lacking}; docs/model.md says how to add letters")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--name", required=True, help="the source's name: its notice becomes NOTICE-NAME.txt")
    parser.add_argument("--licence", type=Path, required=True, help="the licence's text, which is added to the notice")
    parser.add_argument("--output", type=Path, default=SHIPPED)
    args = parser.parse_args(arguments)
    lists = read_lists(args.folder)
    if unknown := sorted(lists.keys() - LANGUAGES.keys()):
        parser.error(f"add {', '.join(unknown)} to languages.tsv first")
    if not lists:
        parser.error(f"{args.folder} holds no lists")
    for path in (args.folder / "NOTICE", args.licence):
        if not path.is_file():
            parser.error(f"{path}: no such file; the lists need a NOTICE of their source, and their licence")
    preface = (
        f"These files are a MODIFIED form of the word lists described below: {', '.join(f'{c}.dict' for c in lists)},\n"
        "and the .spelling file of each. Words with foreign letters are left out, forms in capitals are added,\n"
        "frequencies are estimated from rank, and the result is compiled. The licence's text follows.\n"
    )
    parts = [
        textwrap.fill(preface, 100) + "\n",
        (args.folder / "NOTICE").read_text("utf-8"),
        args.licence.read_text("utf-8"),
    ]
    write_atomically(args.output / f"NOTICE-{args.name}.txt", f"\n{'-' * 79}\n\n".join(parts).encode())
    for code, words in lists.items():
        build(words, LANGUAGES[code], args.output)


if __name__ == "__main__":
    main()
