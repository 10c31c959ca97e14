"""Check that the configured engine reads a test picture."""

import time
from collections.abc import Generator

import cv2
import numpy as np

from edge_ocr.apps.doctor.result import CheckResult, fault, fine
from edge_ocr.common.errors import Error
from edge_ocr.reader import Reader
from edge_ocr.settings.config import Config
from edge_ocr.stream import Stream

_TEXT = "2758 4936"  # digits, because every language has them


def check_reading(config: Config) -> Generator[CheckResult, None, Reader | None]:
    """Read a test picture, and return the configured reader if it can be built."""
    try:
        reader = Reader.from_settings(config.reader)
        Stream(reader, settings=config.stream, regions=config.region)
        # The user's rules and face need not fit the test picture.
        engine = config.reader.chosen_engine
        plain = reader.variant(charset=None, pattern=None, preset=None, words=(), face=None, engine=engine)
    except Error as error:
        yield fault("reading", str(error), "mend that setting or file; if it is one of ours, install edge_ocr again")
        return None
    picture = np.full((480, 640), 230, np.uint8)
    cv2.putText(picture, _TEXT, (150, 250), cv2.FONT_HERSHEY_SIMPLEX, 1.4, (30,), 2, cv2.LINE_AA)
    plain.read(picture)  # the first read also pays for loading
    began = time.perf_counter()
    text = plain.read(picture).text
    took_ms = 1000 * (time.perf_counter() - began)
    if text.replace(" ", "") == _TEXT.replace(" ", ""):
        yield fine(
            "reading", f"the {config.reader.chosen_engine} engine read a 640x480 test picture in {took_ms:.0f} ms"
        )
    else:
        cure = "install edge_ocr again; if `model` is set under [reader], check that model"
        yield fault("reading", f"a test picture that says {_TEXT!r} was read as {text!r}", cure)
    return reader
