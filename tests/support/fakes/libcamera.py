"""The names of libcamera's Python module that a user of picamera2 meets."""

from enum import Enum
from types import SimpleNamespace

ColorSpace = SimpleNamespace(Sycc=lambda: "sYCC", Rec709=lambda: "Rec709")
controls = SimpleNamespace(
    AfModeEnum=Enum("AfModeEnum", "Manual Auto Continuous"), AfRangeEnum=Enum("AfRangeEnum", "Normal Macro Full")
)
