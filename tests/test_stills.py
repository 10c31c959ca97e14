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


@pytest.mark.parametrize("name", TRUTH)
def test_every_character_is_read_in_order(reader, name):
    assert plain(reader.read(FOLDER / name).text) == plain(TRUTH[name])
