"""The languages that can be named. They are data: each is one line of `data/words/languages.tsv`."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from edge_ocr.common.errors import SettingsError

TABLE = Path(__file__).parents[1] / "data/words/languages.tsv"


class Language(NamedTuple):
    """One row of the table. `script` is as in Unicode's names, such as "LATIN", and `letters` leaves out a to z."""

    code: str
    names: tuple[str, ...]
    script: str
    letters: str


def _read_table() -> dict[str, Language]:
    rows = [line.split() for line in TABLE.read_text(encoding="utf-8").splitlines() if line.strip()[:1] not in "#"]
    return {
        code: Language(code, tuple(names.split(",")), script.upper(), letters.strip("-"))
        for code, names, script, letters in rows
    }


LANGUAGES = _read_table()
_CODES = {name: language.code for language in LANGUAGES.values() for name in (language.code, *language.names)}


def language_codes(names: Iterable[str]) -> tuple[str, ...]:
    """Turn languages as people type them, such as "EN", "eng+rus", "pt-BR" or "German", into codes without repeats."""
    codes = []
    for name in re.findall(r"[^\s,;+]+", " ".join(names)):
        code = _CODES.get(re.split("[-_]", name.lower())[0])
        if code is None:
            raise SettingsError(f"language must be one of {', '.join(LANGUAGES)}; got {name[:40]!r}")
        codes.append(code)
    if not codes:
        raise SettingsError("languages must name at least one language")
    return tuple(dict.fromkeys(codes))
