"""Choose among letters of one shape, such as Latin A, Cyrillic А and Greek Α, which a recogniser gives as one class."""

import math
import re
from collections.abc import Callable, Mapping, Sequence

from edge_ocr.lexicon.scripts import LATIN, LETTERS, NO_SCRIPT, letter_script, scripts_in, shapes

_ROMAN_NUMERAL = re.compile("X{2,3}I{0,3}|I{2,3}")
# Nearly every pair of letters is some abbreviation, so a word list overrules the line's script only from this length.
_MIN_LISTED_LETTERS = 3
# Some Cyrillic italics look like Latin letters. They are converted only if that gives a word less rare than this.
_MAX_ITALIC_RARITY = 12


class Homoglyphs:
    """Replaces the placeholders of `Classes.shown` with the letters of the right script.

    Parameters
    ----------
    variants : mapping
        Maps each placeholder to the letters that it may stand for, the preferred first.
    order : sequence of str
        The scripts in order of preference, which breaks ties.
    rarity : callable
        Minus the log of a word's frequency, and infinity for an unlisted one.
    """

    def __init__(self, variants: Mapping[str, str], order: Sequence[str], rarity: Callable[[str], float]) -> None:
        self._rarity = rarity
        shared = {shown: chars for shown, chars in variants.items() if len(chars) > 1}
        present = scripts_in("".join(variants.values())) if shared else set()
        self.scripts = [script for script in dict.fromkeys([*order, *sorted(present)]) if script in present]
        self.has_choice = len(self.scripts) > 1
        self.to_shown = {ord(char): shown for shown, chars in shared.items() for char in chars[1:]}
        self.to_script: dict[str, dict[int, str]] = {}
        self._resembling, self._foreign, self._own, self._italic = {}, {}, {}, {}
        owners = {shown: scripts_in(chars) for shown, chars in variants.items()} if self.has_choice else {}
        for script in self.scripts if self.has_choice else ():
            self.to_script[script] = {
                ord(shown): char
                for shown, chars in shared.items()
                for char in chars[::-1]
                if letter_script(char) == script
            }
            self._resembling[script] = {ord(pair[0]): pair[1] for pair in shapes(script, "resembling").split()}
            self._own[script] = _any_of([shown for shown, found in owners.items() if found == {script}])
            self._foreign[script] = _any_of(
                [s for s, found in owners.items() if found and script not in found and letter_script(s)]
            )
            if italic := shapes(script, "italic"):
                small = "".join(chr(code) for code in self.to_script[script] if chr(code).islower() and code < 128)
                self._italic[script] = re.compile(f"[{small}{italic}]+")

    def script_of(self, text: str) -> str:
        """Return the commonest script among the letters whose shape is unique to one, or `NO_SCRIPT` for a tie."""
        found = [script for script, own in self._own.items() if own.search(text)]
        if len(found) < 2:
            return found[0] if found else NO_SCRIPT
        counts = sorted([(len(self._own[script].findall(text)), script) for script in found])
        return counts[-1][1] if counts[-1][0] > counts[-2][0] else NO_SCRIPT

    def spell(self, token: str, line_script: str) -> str:
        """Convert each run of letters in a token to its likeliest script.

        A letter whose shape is unique to one script decides. Failing that, the run takes the script of its token or
        line, unless it is a listed word only in another. Then the commoner word wins, and last the preferred script.
        """
        around = self.script_of(token) or line_script
        return LETTERS.sub(lambda run: self._spell_run(run[0], around, line_script), token)

    def _spell_run(self, run: str, around: str, line_script: str) -> str:
        forms = {s: run.translate(table) for s, table in self.to_script.items() if not self._foreign[s].search(run)}
        if not forms:
            return self._unmixed(run, around)
        if line_script not in forms and line_script in self._italic and self._italic[line_script].fullmatch(run):
            slanted = self._forced(run, line_script)
            if self._rarity(slanted) < _MAX_ITALIC_RARITY:
                return slanted
        if len(forms) == 1:
            return next(iter(forms.values()))
        if LATIN in forms and _ROMAN_NUMERAL.fullmatch(run):
            return run
        rarities = {script: self._rarity(form) for script, form in forms.items()}
        if around in forms and (len(run) < _MIN_LISTED_LETTERS or rarities[around] < math.inf):
            return forms[around]
        return forms[min(forms, key=lambda script: (rarities[script], script != around))]

    def _forced(self, run: str, script: str) -> str:
        """Convert a run to one script, including letters that merely resemble one of that script."""
        return run.translate(self.to_script[script]).translate(self._resembling[script])

    def _unmixed(self, run: str, around: str) -> str:
        """Convert a run that mixes scripts to a listed word that it resembles, or else to its majority script."""
        order = sorted(self.scripts, key=lambda script: (script != around, script == LATIN))
        for script in order:
            if self._rarity(form := self._forced(run, script)) < math.inf:
                return form
        majority = self.script_of(run) or next(script for script in order if script != LATIN)
        return run if majority == LATIN else self._forced(run, majority)


def _any_of(chars: Sequence[str]) -> re.Pattern[str]:
    return re.compile(f"[{''.join(chars)}]" if chars else "(?!)")
