"""The grammar of numbers, and that a preset and a region's rules see the same number."""

import random

import pytest

from edge_ocr.common.numbers import find_number, is_figure
from edge_ocr.lexicon import Decoder
from tests.support.doubting import scores_of


@pytest.mark.parametrize("meter", [False, True])
@pytest.mark.parametrize("code", ["F28", "F.75", "F 28", "E-04", "E4", "Err 3", "Er12", "C.10", "A01"])
def test_a_fault_code_is_no_number(code, meter):
    assert find_number(code, meter=meter) is None
    assert str(find_number(f"{code} | 61.5", meter=meter)) == "61.5"


@pytest.mark.parametrize(
    ("text", "value"), [("T25.3", "25.3"), ("kWh00123", "123"), ("°F 72", "72"), ("I00482", "482")]
)
def test_a_label_that_touches_a_number_makes_no_code_of_it(text, value):
    assert str(find_number(text)) == str(find_number(text, meter=True)) == value


@pytest.mark.parametrize("text", ["-12.5", "-12.5 kg", "- 3°C", "$4.20", "12:30", "00418.6 m3", "7", "1 234 kWh"])
def test_a_figure_stays_one_with_its_sign_and_its_unit(text):
    assert is_figure(text)


@pytest.mark.parametrize("text", ["", "kg", "F28", "Gate 12", "12 green apples"])
def test_other_text_is_no_figure(text):
    assert not is_figure(text)


def test_the_number_preset_gives_the_number_that_the_rules_find_in_the_whole_line():
    chance, decoder = random.Random(0), Decoder(preset="number")
    for _ in range(300):
        before = chance.choice(["", "Temp ", "Total - ", "12:30 ", "CO2 ", "F28 ", "24.12.2026 ", "Rs."])
        number = chance.choice(["", "-"]) + chance.choice(["7", "042", "12.5", "3,25", "1 234", "1,234.50", "1'250"])
        text = before + number + chance.choice(["", " kg", "°C", " m3", " at 12:30"])
        assert find_number(decoder.decode(scores_of(text)).text) == find_number(text), text
