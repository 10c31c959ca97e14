"""How many strips of each kind the recognisers see. Handwriting and lines on paper are twice as long as the others."""

PAPER = {"press": 21, "till": 8, "dots": 1.2, "screen": 1.5, "passport": 1.2, "tiny": 1.5, "spaced": 1.2}
_RASTERS = {"pdf": 6.5, "web": 3.5, "caption": 1.2}
_DISPLAYS = {"lcd": 8, "register": 3.5, "window": 7, "matrix": 2}
_SIGNS = {"sign": 8, "shopfront": 6, "board": 1.5, "plate": 2.5}
_CODES = {"label": 3, "serial": 1.2, "sleeve": 0.6, "marker": 1.5, "boxes": 0.6, "cell": 1, "stack": 0.8}
_MARKINGS = {"inkjet": 2.5, "container": 1.2, "bib": 0.6}
_RETAIL = {"price": 2, "shelf": 3, "barcode": 0.8, "ean": 0.7}
_OBJECTS = _DISPLAYS | _SIGNS | _CODES | _MARKINGS | _RETAIL | {"wheels": 11, "hand": 4, "real": 6, "distorted": 2}


def _scaled(kinds: dict[str, float], factor: float) -> dict[str, float]:
    return {kind: factor * share for kind, share in kinds.items()}


# The small recogniser reads pages. It also sees some objects, since a model folder may hold no other recogniser.
SMALL = _scaled(_OBJECTS, 1.4) | {"press": 340, "jargon": 50, "till": 120, "thermal": 120, "dots": 22, "passport": 25}
SMALL |= {"screen": 25, "tiny": 30, "pdf": 90, "web": 55, "caption": 16, "spaced": 16, "pen": 8, "writing": 6}
# The large recogniser reads objects, and those lines of a page that the small one is uncertain about.
LARGE = _scaled(PAPER, 0.6) | _RASTERS | _OBJECTS
LARGE |= {"thermal": 2, "jargon": 0.7, "pen": 8, "writing": 6.5, "mined": 1}
# The kinds that can be drawn on their own. Mined strips exist only after `python -m tools.scoring.mine`.
DRAWN = [kind for kind in LARGE | SMALL if kind != "mined"]

VALIDATION = {
    "paper": PAPER | {"tiny": 0},
    "tiny": {"tiny": 1, "pdf": 2},
    "wheels": {"wheels": 1},
    "displays": _DISPLAYS,
    "signs": _SIGNS,
    "codes": _CODES | {"hand": 3.5},
    "retail": _RETAIL,
}
