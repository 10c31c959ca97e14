"""Weight a recogniser's classes by the user's languages and character set."""

from collections.abc import Sequence

import numpy as np

from edge_ocr.common.scores import BLANK
from edge_ocr.lexicon.scripts import LATIN, LIKE_DIGITS, NO_SCRIPT, all_shapes, letter_script, scripts_in
from edge_ocr.settings.languages import LANGUAGES

# Twins are characters that many fonts draw alike, such as 0 and O. If a pattern or a charset forbids a character, its
# twin may replace it, with the probability multiplied by `TWIN_ODDS`.
_TWIN_GROUPS = [digit + letters + "|" * (digit == "1") for digit, letters in LIKE_DIGITS.items()]
_TWIN_GROUPS += " ".join(all_shapes("twins")).split()
TWINS = {char: group.replace(char, "") for group in _TWIN_GROUPS for char in group}
TWIN_ODDS = 0.3
# Multiplies the probability of a letter that is in a chosen script but in none of the chosen languages.
_UNEXPECTED_WEIGHT = 0.05
# A forbidden character is replaced by the best permitted one if that has about this share of its probability or more,
# and is otherwise dropped. The value depends on what forbade the character.
_MIN_SUBSTITUTE_SHARE = {"charset": 0.02, "language": 1e-7}
# A replacement halves the word's confidence when it had only this share of the forbidden character's probability.
_HALF_TRUST = {"charset": 0.01, "language": 0.002}


class Letters:
    """Decides which letters may be output, and which of those are expected in the user's languages.

    `named` holds the characters of the user's pattern and word lists. If one is a non-ASCII letter, every letter of its
    script is expected. `any_accent` does the same for Latin. `scripts` follows the order of the languages, and always
    includes Latin.
    """

    def __init__(self, languages: Sequence[str], named: str = "", any_accent: bool = False) -> None:
        rows = [LANGUAGES[code] for code in languages]
        self._whole_scripts = scripts_in("".join(char for char in set(named) if not char.isascii()))
        self._whole_scripts |= {LATIN} if any_accent else set()
        self.scripts = list(dict.fromkeys([*(row.script for row in rows), LATIN, *sorted(self._whole_scripts)]))
        self._expected = "".join(row.letters + row.letters.upper() for row in rows) + named

    def expects(self, char: str) -> bool:
        """Return whether a character is a letter of the languages, or is not a letter at all."""
        return char.isascii() or char in self._expected or letter_script(char) in (NO_SCRIPT, *self._whole_scripts)

    def variants(self, name: str) -> str:
        """Return the permitted characters of a class: Latin first, and then in the order of the languages."""
        permitted = [char for char in name if letter_script(char) in (NO_SCRIPT, *self.scripts)]
        kept = [char for char in permitted if self.expects(char) or letter_script(char) == LATIN] or permitted

        def rank(char: str) -> tuple[bool, int]:
            return letter_script(char) not in (LATIN, NO_SCRIPT), (self._expected + name).index(char)

        return "".join(sorted(kept, key=rank))


class Classes:
    """One recogniser's classes, with the weight that the languages or the charset give to each.

    A class can stand for several letters of one shape. `shown[c]` is the placeholder that is used for class c until its
    word's script is known, and `variants` maps each placeholder to all the letters of its class.
    """

    def __init__(self, classes: tuple[str, ...], letters: Letters, charset: str | None = None) -> None:
        self.source = classes
        names = [" " if name.isspace() else name for name in classes]
        # Only our own recognisers share a class between scripts. Any other was chosen by the user for its alphabet, so
        # the languages must not restrict it.
        by_language = charset is None and any(len(name) > 1 and len(scripts_in(name)) > 1 for name in names)
        if charset is not None:
            permitted = ["".join(char for char in name if char in charset or char == " ") for name in names]
        else:
            permitted = list(map(letters.variants, names)) if by_language else names
        self.shown = [(kept or name)[:1] for kept, name in zip(permitted, names, strict=True)]
        self.codes = np.array([ord(char or "\0") for char in self.shown], "<u4")
        self.variants = {kept[0]: kept for kept in permitted if kept}
        self.forbidden = np.array([not kept for kept in permitted])
        self.forbidden[BLANK] = False
        self._weights = 1 - self.forbidden.astype(np.float32)
        if by_language:
            self._weights[[bool(kept) and not any(map(letters.expects, kept)) for kept in permitted]] = (
                _UNEXPECTED_WEIGHT
            )
        self.unlikely = self._weights < 1
        self.unexpected_accents = self.unlikely & ~self.forbidden
        self.unexpected_accents &= [letter_script(char) == LATIN for char in self.shown] if by_language else False
        self.has_weights = bool(self.unlikely.any())
        self._gaps = np.array([label for label, name in enumerate(names) if name in ("", " ")])
        self._weights[self._gaps] = 0
        self._is_character = np.ones(len(names), np.float32)
        self._is_character[self._gaps] = 0
        cause = "language" if charset is None else "charset"
        self._min_substitute_share, self._half_trust = _MIN_SUBSTITUTE_SHARE[cause], _HALF_TRUST[cause]
        self._twin_odds: np.ndarray | None
        self._twin_sources, self._twin_odds = self._twins(names) if charset is not None else ([], None)

    def _twins(self, names: list[str]) -> tuple[list[int], np.ndarray]:
        """Return the forbidden classes that have a permitted twin, and a matrix that moves probability to the twins."""
        labels = {char: label for label, name in enumerate(names) for char in name if not self.forbidden[label]}
        targets = {
            label: found[0]
            for label in np.flatnonzero(self.forbidden).tolist()
            if (found := [labels[twin] for twin in TWINS.get(names[label][:1], "") if twin in labels])
        }
        odds = np.zeros((len(targets), len(names)), np.float32)
        odds[np.arange(len(targets)), list(targets.values())] = TWIN_ODDS
        return list(targets), odds

    def reweighted(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Move probability from forbidden and unexpected classes to the permitted ones.

        Takes (N, C) probabilities, and returns the new ones with an (N,) trust. Trust is a factor for the confidence,
        which falls as more of a step's probability had to be moved. What no permitted class can take goes to the blank.
        """
        result = rows * self._weights
        if self._twin_sources:
            result += rows[:, self._twin_sources] @ self._twin_odds
        ink, kept = rows @ self._is_character, result @ self._is_character
        lost = ink - kept
        result *= (ink / (kept + self._min_substitute_share * lost + 1e-20))[:, None]
        moved = result @ self._is_character
        result[:, self._gaps] = rows[:, self._gaps]
        result[:, BLANK] += ink - moved
        lost *= self._half_trust
        return result, 1 - moved * lost / (kept + lost + 1e-20)
