"""Seeded mutations of compiled word lists and patterns, each run in a process with caps on CPU time and memory."""

import os
import random
import resource
import struct
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pytest

from edge_ocr.common.errors import InputError, SettingsError
from edge_ocr.lexicon import Decoder
from edge_ocr.lexicon.stored import seal
from edge_ocr.lexicon.trie import SIGNATURE, VERSION
from edge_ocr.lexicon.wordlists import compile_words
from tests.support.doubting import scores_of

CPU_S, DATA_BYTES = 120, 500 << 20
LINE = scores_of(
    "al", {"b": 0.4, "x": 0.3, "z": 0.3}, {"h": 0.5, "k": 0.5}, "a ", {"1": 0.5, "l": 0.5}, "2-", {"O": 0.6, "": 0.4}
)
PATTERNS = [r"[A-Z]{2}-\d{4}", r"(?i)(al.ha|b+)\s*\w{1,9}-?O?", r"^[^\d ]*(?:\d|\.){0,30}$", r".*(?P<n>\d+?).*"]
PIECES = [
    *"()[]{}|*+?\\^$.,-09aя \n\0\ud800",
    "(?",
    "(?#",
    "(?x)",
    "(?a:",
    "(?L)",
    "\\N{",
    "\\U",
    "{0}",
    "{999}",
    "()",
    "\\Z",
    "&&",
]


def mutated_list(dice, folder):
    """The checksum is made right again, so that the damage reaches the code behind it."""
    contents = bytearray(compile_words({"alpha": 1, "also": 3, "12": 2, "бета": 5})[struct.calcsize("<8sIIQ") :])
    for _ in range(dice.choice((1, 1, 2, 6))):
        at = dice.randrange(len(contents))
        contents[at] = dice.choice((0, 1, 32, 255, contents[at] ^ 1, contents[at - 4], dice.randrange(256)))
    path = Path(folder, f"{dice.getrandbits(64)}.dict")
    path.write_bytes(seal(SIGNATURE, VERSION, bytes(contents)))
    return {"words": [path]}


def mutated_pattern(dice, _folder):
    pattern = dice.choice(PATTERNS)
    for _ in range(dice.choice((1, 1, 2, 5))):
        at = dice.randrange(len(pattern) + 1)
        piece = dice.choice([*PIECES, "", pattern[dice.randrange(at + 1) : at]]) * dice.choice((1, 1, 1, 2, 300))
        pattern = pattern[:at] + piece + pattern[at + dice.randrange(3) :]
    return {"pattern": pattern}


def fuzz(kind, count):
    dice, outcomes = random.Random(kind), Counter()
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(count):
            options = {"list": mutated_list, "pattern": mutated_pattern}[kind](dice, folder)
            try:
                decoder = Decoder(**options)
            except (InputError, SettingsError) as error:
                assert len(str(error).splitlines()) == 1, options
                outcomes["refused"] += 1
            else:
                assert 0 <= decoder.decode(LINE).confidence <= 1, options
                outcomes["used"] += 1
    assert min(outcomes["refused"], outcomes["used"]) > count / 10, outcomes


@pytest.mark.parametrize("kind", ["list", "pattern"])
def test_a_mutation_is_refused_in_one_line_or_is_harmless(kind):
    command = [sys.executable, "-W", "error", "-m", "tests.lexicon.test_fuzz", kind, "300"]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    result = subprocess.run(command, cwd=Path(__file__).parents[2], env=environment, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_S, CPU_S))
    resource.setrlimit(resource.RLIMIT_DATA, (DATA_BYTES, DATA_BYTES))
    fuzz(sys.argv[1], int(sys.argv[2]))
