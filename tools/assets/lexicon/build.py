"""Build the shipped word lists, spelling models and notices: python -m tools.assets.lexicon.build [--only en|ru]"""

import argparse
import math
import re
import string
from collections import Counter, defaultdict
from collections.abc import Iterator

from edge_ocr.lexicon.spelling import compile_spelling
from edge_ocr.lexicon.trie import Trie
from edge_ocr.lexicon.wordlists import SHIPPED, compile_words
from tools.training.dice import Dice
from tools.training.fetch import CACHE, fetch
from tools.training.texts import line_of_text

_SCOWL = CACHE / "debian/scowl/usr/share"
_WORDNET = CACHE / "debian/wordnet-base/usr/share"
_HUNSPELL = CACHE / "debian/hunspell-ru/usr/share"
# The share of running text that each SCOWL level is taken to cover. Level 80 would bring in another licence.
_LEVEL_SHARES = {10: 0.5, 20: 0.2, 35: 0.12, 40: 0.03, 50: 0.05, 55: 0.004, 60: 0.008, 70: 0.01}
_CYRILLIC = "абвгдеёжзийклмнопрстуфхцчшщъыьэюя"


def _everyday(kind: str, letters: str) -> Counter[str]:
    """List the common words of the training generator: those of receipts and forms, and function words."""
    dice = Dice(1)
    counts: Counter[str] = Counter()
    for _ in range(6000):
        counts.update(re.findall(rf"(?<!\S)[{letters}]+(?![^\s.,:])", line_of_text(dice, kind, 60).lower()))
    return Counter({word: count for word, count in counts.items() if count >= 40})


def _wordnet_counts() -> Counter[str]:
    """List words in WordNet's definitions and examples, and its counts of tagged senses."""
    counts: Counter[str] = Counter()
    for path in sorted((_WORDNET / "wordnet").glob("data.*")):
        for row in path.read_text().splitlines():
            for part in row.partition(" | ")[2].lower().split(";"):
                # Examples are nearer to ordinary text than definitions are.
                counts.update(re.findall(r"[a-z]+(?:'[a-z]+)?", part) * (3 if '"' in part else 1))
    for key, _, count in map(str.split, (_WORDNET / "wordnet/cntlist.rev").read_text().splitlines()):
        counts[key.partition("%")[0]] += 3 * int(count)
    return counts


def english() -> dict[str, float]:
    """Return each word's frequency: a blend of its SCOWL level, its count in WordNet and its use on tills and forms."""
    levels: dict[int, set[str]] = defaultdict(set)
    for path in sorted((_SCOWL / "dict/scowl").iterdir()):
        level = int(path.suffix[1:])
        if level in _LEVEL_SHARES and path.name.startswith(("english-", "american-", "british-", "special-roman")):
            listed = path.read_text().split()
            levels[level].update(word for word in listed if not word.endswith("'s") and (len(word) > 2 or level < 55))
    frequencies: dict[str, float] = {}
    for level in sorted(levels, reverse=True):
        frequencies |= dict.fromkeys(sorted(levels[level]), 0.25 * _LEVEL_SHARES[level] / len(levels[level]))
    spellings = {word.lower(): word for word in sorted(frequencies, key=str.islower)}
    for counts, share in ((_wordnet_counts(), 0.65), (_everyday("trade", "a-z"), 0.1)):
        total = counts.total()
        for word, count in counts.items():
            if word in spellings and count > 2:
                frequencies[spellings[word]] += share * count / total
    return frequencies


def _russian_forms() -> Iterator[tuple[str, str]]:
    """Yield each (stem, form) of Hunspell's Russian dictionary, whose rules are all suffixes."""
    rules: dict[str, dict[str, list[tuple[str, str]]]] = defaultdict(lambda: defaultdict(list))
    for fields in map(str.split, (_HUNSPELL / "hunspell/ru_RU.aff").read_text().splitlines()):
        if len(fields) >= 5 and fields[0] == "SFX":
            rules[fields[1]][fields[4]].append((fields[2].strip("0"), fields[3].strip("0")))
    # Matched against the reversed stem, a condition is tried at one place only.
    tests = {
        flag: [(re.compile("".join(re.findall(r"\[.*?\]|.", end)[::-1])).match, edits) for end, edits in group.items()]
        for flag, group in rules.items()
    }
    for row in (_HUNSPELL / "hunspell/ru_RU.dic").read_text().splitlines()[1:]:
        stem, _, flags = row.partition("/")
        yield stem, stem
        backwards = stem[::-1]
        for flag in flags:
            for fits, edits in tests[flag]:
                if fits(backwards):
                    yield from ((stem, stem.removesuffix(cut) + added) for cut, added in edits)


def russian() -> dict[str, float]:
    """List every form, with ё and without.

    No counts exist under a fit licence, so shorter stems are taken as commoner.
    """
    frequencies: dict[str, float] = {}
    for stem, form in _russian_forms():
        frequency = 2e-6 if len(stem) <= 7 else 2.5e-7
        for spelling in (form, form.replace("ё", "е")):
            frequencies[spelling] = max(frequency, frequencies.get(spelling, 0))
    everyday = _everyday("russian", "а-яё")
    return frequencies | {word: 0.3 * count / everyday.total() for word, count in everyday.items()}


def _write(language: str, frequencies: dict[str, float], spelling: bytes) -> None:
    data = compile_words(frequencies)
    (SHIPPED / f"{language}.dict").write_bytes(data)
    (SHIPPED / f"{language}.spelling").write_bytes(spelling)
    print(f"{language}: {Trie(data).word_count:,} words in {len(data):,} bytes, spelling {len(spelling):,} bytes")


def build_english() -> None:
    frequencies = english()
    # The spelling model scores unlisted words, mostly names, so common words get little more weight than rare ones.
    weights = {word.lower(): 1 + math.log1p(share * 1e5) for word, share in frequencies.items()}
    _write("en", frequencies, compile_spelling(weights, string.ascii_lowercase, 4))
    notices = [(_SCOWL / "doc/scowl/copyright").read_text(), (_WORDNET / "doc/wordnet-base/copyright").read_text()]
    preface = "en.dict and en.spelling are derived from SCOWL (levels 10 to 70) and from word counts in WordNet.\n"
    (SHIPPED / "NOTICE-en.txt").write_text(f"\n{'-' * 79}\n\n".join([preface, *notices]))


def build_russian() -> None:
    frequencies = russian()
    weights = {word.lower(): 1 + math.log1p(share * 1e5) for word, share in list(frequencies.items())[::7]}
    _write("ru", frequencies, compile_spelling(weights, _CYRILLIC, 3))
    paragraphs = (_HUNSPELL / "doc/hunspell-ru/copyright").read_text().split("\n\n")
    notice = next(part for part in paragraphs if part.startswith("Files: dictionaries/ru_RU/*"))
    preface = (
        "ru.dict and ru.spelling are a MODIFIED version of Alexander I. Lebedev's Russian dictionary for Hunspell:\n"
        "its affixes are expanded, spellings without ё and a few abbreviations are added, and the result is compiled."
    )
    (SHIPPED / "NOTICE-ru.txt").write_text(f"{preface}\n\n{notice}\n")


def main() -> None:
    builders = {"en": build_english, "ru": build_russian}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=builders)
    only = parser.parse_args().only
    fetch()
    for language in [only] if only else builders:
        builders[language]()


if __name__ == "__main__":
    main()
