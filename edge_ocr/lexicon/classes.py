"""An engine's classes as the user's languages and character set see them."""

import unicodedata

import numpy as np

from edge_ocr.common.scores import BLANK
from edge_ocr.lexicon.scripts import is_cyrillic

# Characters that many faces draw alike. Under a constraint, one may stand in for another at these odds.
_TWIN_GROUPS = ["0OoОо", "1Il|", "3Зз", "CcСс", "Ss", "Uu", "Vv", "Ww", "XxХх", "Zz", "YУ"]
TWINS = {char: group.replace(char, "") for group in _TWIN_GROUPS for char in group}
TWIN_ODDS = 0.3
# How much less likely an accented letter is when none of the languages uses it.
_ACCENT_WEIGHT = 0.05
ACCENTS = {
    "da": "æøåé",
    "de": "äöüß",
    "es": "áéíñóúü",
    "fi": "äöå",
    "fr": "àâæçèéêëîïôœùûü",
    "it": "àèéìòù",
    "nl": "éèëïöü",
    "no": "æøåé",
    "pt": "àáâãçéêíóôõú",
    "sv": "åäöé",
}
# A forbidden character becomes a permitted rival that has at least about this share, or else is left out.
_RIVAL_SHARE = {"charset": 0.02, "language": 1e-7}
# A reading is half trusted when its weighted probability is this small.
_HALF_TRUST = {"charset": 0.01, "language": 0.002}


def _accented(char: str) -> bool:
    return char.isalpha() and not char.isascii() and unicodedata.name(char, "").startswith("LATIN")


class Classes:
    """`shown[c]` is the character that class c is written with until its word's script is known.

    `accents` are the small accented letters to expect, or None for all.
    """

    def __init__(self, classes: tuple[str, ...], *, cyrillic: bool, accents: str | None, charset: str | None) -> None:
        self.source = classes
        names = [" " if name.isspace() else name for name in classes]
        # An alphabet with no shared classes was chosen by the user for its letters, whatever the languages say.
        by_language = any(len(name) > 1 and is_cyrillic(name[-1]) for name in names)
        if charset is not None:
            permitted = ["".join(char for char in name if char in charset or char == " ") for name in names]
        elif by_language and not cyrillic:
            permitted = ["".join(char for char in name if not is_cyrillic(char)) for name in names]
        else:
            permitted = names
        self.shown = [(kept or name)[:1] for kept, name in zip(permitted, names, strict=True)]
        self.codes = np.array([ord(char or "\0") for char in self.shown], "<u4")
        self.variants = {kept[0]: kept for kept in permitted if kept}
        self.to_cyrillic = {ord(k[0]): char for k in permitted for char in k[:0:-1] if is_cyrillic(char)}
        self.forbidden = np.array([not kept for kept in permitted])
        self.forbidden[BLANK] = False
        self._weights = 1 - self.forbidden.astype(np.float32)
        if by_language and accents is not None and charset is None:
            self._weights[[_accented(char) and char.lower() not in accents for char in self.shown]] = _ACCENT_WEIGHT
        self.unlikely = self._weights < 1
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
        """The forbidden classes that have a permitted twin, and for each a row of odds over all classes."""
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
        """(N, C) probabilities with what unlikely classes lose given to their rivals, and (N,) trust in each row."""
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
