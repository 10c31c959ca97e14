"""The `[[field]]` tables."""

import dataclasses
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from edge_ocr.common.errors import SettingsError
from edge_ocr.settings.checks import check_types, from_table, match_word
from edge_ocr.settings.presets import PRESETS

MAX_FIELDS, MAX_LABELS = 64, 16
FIELD_PRESETS = tuple(preset for preset in PRESETS if preset != "dial")
# The fields of a machine-readable zone, and whether every document has them.
MRZ_FIELDS = {
    "format": True,
    "document_type": True,
    "issuing_state": True,
    "surname": True,
    "given_names": False,
    "document_number": True,
    "nationality": False,
    "birth_date": True,
    "sex": False,
    "expiry_date": True,
    "optional_data": False,
}
SYMBOLOGIES = tuple(
    "Aztec Codabar Code128 Code39 Code93 DataBar DataMatrix EAN13 EAN8 ITF MaxiCode PDF417 QRCode UPCA UPCE".split()
)
_MAX_CHARACTERS = 64
# In `--field`, a comma starts another setting only before one of these, so a pattern such as \d{3,6} stays whole.
_NEXT_SETTING = re.compile(
    rf",\s*(?=(?:label|preset|pattern|barcode|required)\s*=|(?:barcode|optional|{'|'.join(FIELD_PRESETS)})\s*(?:,|$))",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class Field:
    """A named value to find in a picture, wherever it stands.

    With only a `name`, the name is also the label.

    Parameters
    ----------
    name : str
        The key in `Page.fields` and in a record, of up to 64 characters.
    label : str or sequence of str, optional
        The text that stands before or above the value. Several are tried in order. Case, spaces, punctuation and a
        misread letter do not matter. Without a label, the value must be the only one of its kind in the picture.
    preset : {"number", "counter", "clock", "date", "money", "plate", "vin", "container", "mrz", "iban"}, optional
        The kind of value. With "mrz", a `name` such as "surname" picks that field of a passport or identity card, and
        any other name stands for all of its fields.
    pattern : str, optional
        A regular expression that the value matches as a whole.
    barcode : bool or str, default False
        The value is a bar code's: of any kind, or of one such as "QRCode" or "Code128". Needs the `barcodes` extra.
    required : bool, default True
        Whether a stream waits for this field before it sends a record.

    Examples
    --------
    >>> Field("total", label=["Amount due", "Total"], preset="money").labels
    ('Amount due', 'Total')
    >>> Field("order_number").labels
    ('order number',)
    """

    name: str
    label: str | tuple[str, ...] | None = None
    preset: str | None = None
    pattern: str | None = None
    barcode: bool | str = False
    required: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not _is_one_line(self.name):
            raise SettingsError(f"a field's name must be one line of 1 to {_MAX_CHARACTERS} characters")
        if self.barcode is None:
            object.__setattr__(self, "barcode", False)
        try:
            check_types(self, "field", preset=FIELD_PRESETS)
        except SettingsError as error:
            raise self._error(str(error).removeprefix("field.")) from None
        if isinstance(self.barcode, str):
            object.__setattr__(self, "barcode", self._symbology(self.barcode))
        if len(self.labels) > MAX_LABELS or not all(map(_is_one_line, self.labels)):
            raise self._error(f"label must be up to {MAX_LABELS} texts, each with a letter or digit, on one line")
        if self.pattern == "":
            raise self._error("pattern is empty")
        if self.barcode and self.preset:
            raise self._error("a bar code takes a pattern, but no preset")
        if self.preset == "mrz" and (self.label or self.pattern):
            raise self._error("the preset mrz takes no label or pattern")

    @property
    def labels(self) -> tuple[str, ...]:
        """The labels to look for, in order of preference."""
        if self.label is not None:
            return (self.label,) if isinstance(self.label, str) else self.label
        return () if self.preset or self.pattern or self.barcode else (self.name.replace("_", " "),)

    def _symbology(self, typed: str) -> bool | str:
        known: dict[str, bool | str] = {name.lower(): name for name in SYMBOLOGIES}
        known |= {"qr": "QRCode", "true": True, "yes": True, "false": False, "no": False}
        if (plain := re.sub(r"[\W_]", "", typed.lower())) not in known:
            raise self._error(f"barcode must be true, false, or one of {', '.join(SYMBOLOGIES)}; got {typed!r:.40}")
        return known[plain]

    def _error(self, cause: str) -> SettingsError:
        return SettingsError(f"field {self.name!r}: {cause}")


def _is_one_line(text: str) -> bool:
    return len(text) <= _MAX_CHARACTERS and any(map(str.isalnum, text)) and not re.search("[\0-\x1f\x7f-\x9f]", text)


def parse_field(text: str) -> Field:
    """Make a field of the text of `--field`: NAME, or NAME:SETTING,SETTING,...

    A setting is KEY=VALUE, the name of a preset, `barcode` or `optional`. Labels are separated by `|`.

    Examples
    --------
    >>> parse_field("total:label=Amount due|Total,money") == Field("total", ["Amount due", "Total"], "money")
    True
    """
    name, *rest = re.split("[:=]", text, maxsplit=1)
    table: dict[str, Any] = {"name": name.strip()}
    for setting in _NEXT_SETTING.split(rest[0]) if rest and rest[0].strip() else ():
        key, equals, value = setting.partition("=")
        if equals:
            is_list = key.strip().lower() == "label" and "|" in value
            table[key.strip()] = value.split("|") if is_list else value
        elif word := match_word(setting, ("barcode", "optional", *FIELD_PRESETS)):
            table |= {"barcode": {"barcode": True}, "optional": {"required": False}}.get(word, {"preset": word})
        else:
            example = "as in total:label=Total,preset=money"
            raise SettingsError(f"field {name!r:.70}: {setting!r:.40} is no preset or KEY=VALUE, {example}")
    return from_table(Field, table, "field")


def field_table(field: Field) -> dict[str, Any]:
    """Give the settings of a field that differ from their defaults, as its `[[field]]` table has them."""
    table = {one.name: value for one in dataclasses.fields(field) if (value := getattr(field, one.name)) != one.default}
    if isinstance(field.label, tuple):
        table["label"] = field.label[0] if len(field.label) == 1 else list(field.label)
    return table


def given_fields(fields: Field | str | Iterable[Field | str] | None) -> tuple[Field, ...]:
    """Check what was passed as `fields`: one or several, each a `Field` or the text of `--field`."""
    if fields is None or isinstance(fields, Field | str):
        fields = [] if fields is None else [fields]
    listed = list(fields) if isinstance(fields, Iterable) and not isinstance(fields, dict) else [fields]
    parsed = [parse_field(one) if isinstance(one, str) else one for one in listed]
    checked = tuple(one for one in parsed if isinstance(one, Field))
    if len(checked) != len(parsed):
        raise SettingsError("fields must be a list of Field objects")
    names = [field.name for field in expanded(checked)]
    if len(names) > MAX_FIELDS:
        raise SettingsError(f"at most {MAX_FIELDS} fields are allowed; got {len(names)}")
    if twice := [name for name in names if names.count(name) > 1]:
        raise SettingsError(f"two fields are named {twice[0]!r}")
    return checked


def expanded(fields: Sequence[Field]) -> tuple[Field, ...]:
    """Replace a field that stands for a whole machine-readable zone by the fields of that zone."""
    result: list[Field] = []
    for field in fields:
        if field.preset == "mrz" and field.name not in MRZ_FIELDS:
            result += [Field(name, preset="mrz", required=field.required and has) for name, has in MRZ_FIELDS.items()]
        else:
            result.append(field)
    return tuple(result)
