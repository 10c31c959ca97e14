"""Finding a display's registers in scripted readings."""

import cv2
import numpy as np

from edge_ocr import Region
from edge_ocr.common.results import Line, Word
from edge_ocr.publish.registers import Register, RegisterSearch

TAPPED = Region("power", (250, 100, 150, 50), title="Power")


def word(text, right, top):
    left = right - 25 * len(text)
    return Word(text, 0.9, ((left, top), (right, top), (right, top + 40), (left, top + 40)))


def searched(*screens, code_at=(200, 40)):
    search = RegisterSearch(TAPPED)
    for index, (code, value) in enumerate(screens * 2):
        words = [word(code, *code_at), word(value, 395, 105), word(("kWh", "kwn")[index % 3 == 0], 500, 160)]
        search.add([Line(one.text, 0.9, one.polygon, (one,)) for one in words], (0, 0))
    return search


def test_the_segment_test_and_fault_codes_are_no_registers():
    search = searched(("1.8.0", "004527.4"), ("8.8.8", "888888.8"), ("2.8.0", "812.6"), ("F.F", "E04"))
    assert search.registers() == [Register("1.8.0", "004527.4"), Register("2.8.0", "812.6")]
    code, *registers = search.regions(search.registers())
    assert [(one.name, one.when, one.unit, one.decimals, one.increasing) for one in registers] == [
        ("power_1_8_0", {code.name: "1.8.0"}, "kWh", 1, True),
        ("power_2_8_0", {code.name: "2.8.0"}, "kWh", 1, True),
    ]
    longest = word("004527.4", 395, 105).polygon
    assert all(cv2.pointPolygonTest(np.float32(registers[0].polygon), corner, False) > 0 for corner in longest)


def test_a_code_that_lost_its_points_is_the_same_register():
    search = searched(("1.8.1", "23.4"), ("1.8.1", "23.4"), ("181", "23.5"), ("1.8.2", "22.9"))
    assert [register.code for register in search.registers()] == ["1.8.1", "1.8.2"]


def test_print_that_never_changes_offers_nothing():
    assert searched(("230V", "0.240"), ("230V", "0.240"), ("230V", "0.240")).registers() == []
