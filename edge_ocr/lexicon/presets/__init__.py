"""Presets: each reads one kind of text out of a line, and checks it. `settings.presets` lists their names."""

from edge_ocr.lexicon.presets.codes import CONTAINER, IBAN, PLATE, VIN
from edge_ocr.lexicon.presets.mrz import MRZ
from edge_ocr.lexicon.presets.preset import Preset
from edge_ocr.lexicon.presets.quantities import CLOCK, COUNTER, DATE, MONEY, NUMBER

PRESETS: dict[str, Preset] = {
    "number": NUMBER,
    "counter": COUNTER,
    "clock": CLOCK,
    "date": DATE,
    "money": MONEY,
    "plate": PLATE,
    "vin": VIN,
    "container": CONTAINER,
    "mrz": MRZ,
    "iban": IBAN,
}
