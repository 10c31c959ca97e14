"""Checks events against the JSON Schema that ships in the package."""

import json
from importlib.resources import files

from jsonschema import Draft202012Validator

SCHEMA = json.loads(files("edge_ocr").joinpath("data/events.schema.json").read_text(encoding="utf-8"))
VALIDATOR = Draft202012Validator(SCHEMA)


def _fields(part):
    inherited = _fields(SCHEMA["$defs"][part["$ref"].rpartition("/")[2]]) if "$ref" in part else set()
    return inherited | set(part.get("properties", ()))


_FIELDS = {
    kind: _fields(SCHEMA) | _fields(rule["then"])
    for rule in SCHEMA["allOf"]
    for kind in rule["if"]["properties"]["type"]["enum"]
}


def check_event(message):
    """Return `message`, a dict, if it is a valid event.

    The schema admits types and fields of later releases. This release must send only those that it describes.
    """
    VALIDATOR.validate(json.loads(json.dumps(message, allow_nan=False)))
    assert message["type"] in _FIELDS, f"events.schema.json does not describe the type of {message}"
    unknown = set(message) - _FIELDS[message["type"]]
    assert not unknown, f"events.schema.json does not describe {sorted(unknown)} in {message}"
    return message
