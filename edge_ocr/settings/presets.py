"""The names of the presets, which `lexicon.presets` implements."""

PRESETS = ("number", "counter", "dial", "clock", "date", "money", "plate", "vin", "container", "mrz", "iban")
