"""Drawn pictures of the kinds that trouble OCR engines, such as tight crops, signs, gutters and mirror images."""

import json
import re
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent / "stills"
TRUTH = {row["file"]: row["text"] for row in map(json.loads, (FOLDER / "truth.jsonl").read_text("utf-8").splitlines())}


def plain(text):
    """Drop the spaces and the dot leaders."""
    return re.sub(r"\.{2,}", "", "".join(text.split()))


HARD = {
    # The networks are near a toss-up between an O and a dotted 0 here, so the result depends on the crop.
    "zero-or-o-1.png": pytest.mark.xfail(reason="an O among digits is read as 0", strict=False),
    "small-decimals-1.jpg": pytest.mark.xfail(reason="a small 8 after the point is read as 0", strict=False),
    "show-through-1.jpg": pytest.mark.xfail(reason="faint letters from the back join a line's end", strict=False),
}


@pytest.mark.parametrize("name", [pytest.param(name, marks=HARD.get(name, ())) for name in TRUTH])
def test_every_character_is_read_in_order(reader, name):
    assert plain(reader.read(FOLDER / name).text) == plain(TRUTH[name])
