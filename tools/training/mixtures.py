"""How many strips of each kind the recognisers see. Handwriting and lines on paper are twice as long as the others."""

PAPER = {"press": 21, "till": 8, "dots": 1.2, "screen": 3, "passport": 1.2, "tiny": 3}
_DISPLAYS = {"lcd": 7, "register": 4.5, "window": 4.5, "matrix": 2}
_SIGNS = {"sign": 8, "shopfront": 5, "board": 2, "plate": 2.2}
_CODES = {"label": 3.5, "serial": 1.2, "sleeve": 1, "marker": 1.8, "boxes": 0.6, "cell": 1, "stack": 0.8}
_RETAIL = {"price": 3.6, "barcode": 1.2}
_OBJECTS = {**_DISPLAYS, **_SIGNS, **_CODES, **_RETAIL, "wheels": 11, "hand": 3.5, "real": 9, "distorted": 2}


def _scaled(kinds: dict[str, float], factor: float) -> dict[str, float]:
    return {kind: factor * share for kind, share in kinds.items()}


# The small recogniser starts on everything, and ends on what it is given in use, which is pages.
EARLY = _scaled(PAPER, 7) | _OBJECTS | {"pen": 2, "writing": 4}
PAGES = EARLY | {"press": 380, "jargon": 50, "till": 120, "thermal": 140, "dots": 25, "screen": 60, "tiny": 90}
# The large recogniser reads objects, and those lines of a page that the small one is uncertain about.
LARGE = (
    _scaled(PAPER, 0.55) | _OBJECTS | {"tiny": 5.5, "thermal": 1.5, "jargon": 0.7, "pen": 2, "writing": 9, "mined": 3}
)
# The kinds that can be drawn on their own. Mined strips exist only after `python -m tools.scoring.mine`.
DRAWN = [kind for kind in LARGE | PAGES if kind != "mined"]

VALIDATION = {
    "paper": PAPER | {"tiny": 0},
    "tiny": {"tiny": 1},
    "wheels": {"wheels": 1},
    "displays": _DISPLAYS,
    "signs": _SIGNS,
    "codes": _CODES | {"hand": 3.5},
    "retail": _RETAIL,
}
