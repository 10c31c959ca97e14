"""What release 0.1.0 stored opens whole. `make.py` made the files."""

import dataclasses
import json
import socket
import threading
from pathlib import Path

import edge_ocr
from edge_ocr.client import listen
from edge_ocr.lexicon.wordlists import open_words
from edge_ocr.recognize.glyph.face import load_face, save_face
from edge_ocr.settings.config import load_config
from tests.released.make import WORDS
from tests.support.drawing import draw_text
from tests.support.schema import check_event

FILES = Path(__file__).parent / "0.1.0"


def assert_holds(now, then, where=""):
    """`now` has all that `then` has, and may have more fields."""
    if isinstance(then, dict):
        for name in then:
            assert_holds(now[name], then[name], f"{where}.{name}")
    elif isinstance(then, list):
        for pair in zip(now, then, strict=True):
            assert_holds(*pair, where)
    else:
        assert now == (FILES / then if str(then).startswith("./") else then), where


def test_config():
    assert_holds(
        dataclasses.asdict(load_config(FILES / "config.toml")), json.loads((FILES / "config.json").read_text())
    )


def test_compiled_word_list():
    words = open_words(FILES / "words.dict")
    assert {word.lower() for word in WORDS} == set(words)
    assert words.mark("quendle") < words.mark("naïvely")  # the rarer has the higher mark
    assert edge_ocr.Reader(words=FILES / "words.dict").read(draw_text("Zorblatt")).text == "Zorblatt"


def test_face(tmp_path):
    face = load_face(FILES / "digits.face")
    assert (face.classes, len(face.labels)) == (("1", "4", "7"), 60)
    save_face(face, tmp_path / "again.face")
    assert (load_face(tmp_path / "again.face").windows == face.windows).all()
    assert edge_ocr.Reader(face=FILES / "digits.face").read(draw_text("7141")).text == "7141"


def test_model_folder():
    reader = edge_ocr.Reader(model=FILES / "model", languages=("en", "ru"))
    assert reader.read(draw_text(["Window 12", "Заказ готов"])).text == "Window 12\nЗаказ готов"


def test_events(rig):
    recorded = (FILES / "events.jsonl").read_bytes()
    with socket.socket(socket.AF_UNIX) as server:
        server.bind(str(rig.socket))
        server.listen()

        def replay():
            with server.accept()[0] as connection:
                connection.sendall(recorded)

        threading.Thread(target=replay, daemon=True).start()
        events = list(listen(rig.socket, reconnect=False))
    messages = [check_event(json.loads(line)) for line in recorded.splitlines()]
    assert [json.loads(event.to_json()) for event in events] == messages
