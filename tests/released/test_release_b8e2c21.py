"""What release b8e2c21 stored opens whole. `make_b8e2c21.py` made the files; the scan in progress is with its tests."""

import shutil
from pathlib import Path

import edge_ocr
from edge_ocr.publish.history.store import HistoryStore
from tests.support.drawing import draw_text
from tests.support.odd_digits import odd_display

FILES = Path(__file__).parent / "b8e2c21"
UNSEEN = ["74509", "96341", "20486"]


def read_odd_displays(reader):
    return [reader.read(odd_display(text, size_px=38, seed=9)).text for text in UNSEEN]


def test_model_folder_with_a_large_recogniser():
    reader = edge_ocr.Reader(model=FILES / "model", languages=("en", "ru"))
    assert reader.read(draw_text(["Window 12", "Заказ готов"])).text == "Window 12\nЗаказ готов"


def test_face_with_examples_reads_with_the_network_that_it_was_fitted_for():
    assert read_odd_displays(edge_ocr.Reader(model=FILES / "model", face=FILES / "taught.face")) == UNSEEN


def test_face_with_examples_reads_with_the_network_that_ships():
    assert read_odd_displays(edge_ocr.Reader(face=FILES / "taught.face")) == UNSEEN


def test_history(tmp_path):
    water = edge_ocr.Region("water", box=(0, 0, 360, 120), preset="counter", unit="m³", decimals=2, increasing=True)
    store = HistoryStore(Path(shutil.copy(FILES / "history.db", tmp_path)), 1 << 20)
    rows = [(r["type"], r["camera"], r["text"], r["value"], r["reason"], r["crop"]) for r in store.readings(after=0)]
    assert rows == [
        ("set", None, "123.00", "123.00", None, False),
        ("settled", None, "0012365", "123.65", None, True),
        ("rejected", None, "0002365", None, "23.65 is too low", False),
        ("settled", "door", "Заказ 17", None, None, False),
    ]
    assert [(one.value, one.unit, one.time) for one in store.last_values([water])] == [("123.65", "m³", 1_790_003_600)]
    assert store.last_crop("water").jpeg.startswith(b"\xff\xd8")
    store.close()
