"""An engine's classes as the user's languages and character set see them."""

from collections.abc import Sequence

import numpy as np

from edge_ocr.common.scores import BLANK
from edge_ocr.lexicon.scripts import LATIN, LIKE_DIGITS, NO_SCRIPT, all_shapes, letter_script, scripts_in
from edge_ocr.settings.languages import LANGUAGES

# Characters that many faces draw alike. Under a constraint, one may stand in for another at these odds.
_TWIN_GROUPS = [digit + letters + "|" * (digit == "1") for digit, letters in LIKE_DIGITS.items()]
_TWIN_GROUPS += " ".join(all_shapes("twins")).split()
TWINS = {char: group.replace(char, "") for group in _TWIN_GROUPS for char in group}
TWIN_ODDS = 0.3
# How much less likely a letter is when its script is read but none of the languages uses it.
_UNEXPECTED_WEIGHT = 0.05
# A forbidden character becomes a permitted rival that has at least about this share, or else is left out.
_RIVAL_SHARE = {"charset": 0.02, "language": 1e-7}
# A reading is half trusted when its weighted probability is this small.
_HALF_TRUST = {"charset": 0.01, "language": 0.002}


class Letters:
    """The letters that may be written, and those of them that are to be expected.

    A script of which the user has `named` a letter beyond ASCII, in a pattern or a word list, is expected whole, and
    so is Latin with `any_accent`.    `scripts` are in the order of the languages, and always hold Latin.
    """

    def __init__(self, languages: Sequence[str], named: str = "", any_accent: bool = False) -> None:
        rows = [LANGUAGES[code] for code in languages]
        self._whole = scripts_in("".join(char for char in set(named) if not char.isascii()))
        self._whole |= {LATIN} if any_accent else set()
        self.scripts = list(dict.fromkeys([*(row.script for row in rows), LATIN, *sorted(self._whole)]))
        self._expected = "".join(row.letters + row.letters.upper() for row in rows) + named

    def expects(self, char: str) -> bool:
        """Tell whether a character is no letter, or one that the languages use."""
        return char.isascii() or char in self._expected or letter_script(char) in (NO_SCRIPT, *self._whole)

    def variants(self, name: str) -> str:
        """Give the characters of a class that may be written: Latin first, and then in the order of the languages."""
        permitted = [char for char in name if letter_script(char) in (NO_SCRIPT, *self.scripts)]
        kept = [char for char in permitted if self.expects(char) or letter_script(char) == LATIN] or permitted

        def rank(char: str) -> tuple[bool, int]:
            return letter_script(char) not in (LATIN, NO_SCRIPT), (self._expected + name).index(char)

        return "".join(sorted(kept, key=rank))


class Classes:
    """One recogniser's classes, with the weight that the languages or the charset give to each.

    `shown[c]` is the character that class c is written with until its word's script is known, and `variants` maps that
    character to all that the class may stand for.
    """

    def __init__(self, classes: tuple[str, ...], letters: Letters, charset: str | None = None) -> None:
        self.source = classes
        names = [" " if name.isspace() else name for name in classes]
        # An alphabet with no shared classes was chosen by the user for its letters, whatever the languages say.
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
        self.reweighs = bool(self.unlikely.any())
        self._gaps = np.array([label for label, name in enumerate(names) if name in ("", " ")])
        self._weights[self._gaps] = 0
        self._ink = np.ones(len(names), np.float32)
        self._ink[self._gaps] = 0
        cause = "language" if charset is None else "charset"
        self._rival_share, self._half_trust = _RIVAL_SHARE[cause], _HALF_TRUST[cause]
        self._twin_odds: np.ndarray | None
        self._twin_sources, self._twin_odds = self._twins(names) if charset is not None else ([], None)

    def _twins(self, names: list[str]) -> tuple[list[int], np.ndarray]:
        """Give the forbidden classes that have a permitted twin, and for each a row of odds over all classes."""
        labels = {char: label for label, name in enumerate(names) for char in name if not self.forbidden[label]}
        targets = {
            label: found[0]
            for label in np.flatnonzero(self.forbidden).tolist()
            if (found := [labels[twin] for twin in TWINS.get(names[label][:1], "") if twin in labels])
        }
        odds = np.zeros((len(targets), len(names)), np.float32)
        odds[np.arange(len(targets)), list(targets.values())] = TWIN_ODDS
        return list(targets), odds

    def refit(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give what unlikely classes lose to their rivals. Returns the (N, C) probabilities, and (N,) trust in each."""
        result = rows * self._weights
        if self._twin_sources:
            result += rows[:, self._twin_sources] @ self._twin_odds
        ink, kept = rows @ self._ink, result @ self._ink
        lost = ink - kept
        result *= (ink / (kept + self._rival_share * lost + 1e-20))[:, None]
        moved = result @ self._ink
        result[:, self._gaps] = rows[:, self._gaps]
        result[:, BLANK] += ink - moved
        lost *= self._half_trust
        return result, 1 - moved * lost / (kept + lost + 1e-20)
