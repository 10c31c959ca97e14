"""The schema must refuse what is wrong, or checking events against it would prove nothing."""

import json
import re
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from tests.support.schema import SCHEMA, VALIDATOR, check_event
from tests.support.web_rig import settled

GOOD = settled("0320").to_dict()


def test_the_schema_is_a_schema():
    Draft202012Validator.check_schema(SCHEMA)


@pytest.mark.parametrize(
    "change",
    [{"text": 320}, {"confidence": 1.5}, {"polygon": [[0, 0]]}, {"version": 2}, {"id": None}]
    + [{"type": kind} for kind in ("rejected", "hello", "positions", "status")],
)
def test_a_wrong_event_is_refused(change):
    assert VALIDATOR.is_valid(GOOD) and not VALIDATOR.is_valid(GOOD | change)


@pytest.mark.parametrize("change", [{"type": "later"}, {"colour": "red"}])
def test_later_releases_may_add_what_this_one_may_not(change):
    assert VALIDATOR.is_valid(GOOD | change)
    with pytest.raises(AssertionError):
        check_event(GOOD | change)


def test_the_events_in_the_docs_are_valid():
    text = (Path(__file__).parents[2] / "docs/integrations.md").read_text(encoding="utf-8")
    assert [check_event(json.loads(line)) for line in re.findall(r'^\{"version".*', text, re.MULTILINE)]
