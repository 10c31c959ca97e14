"""`second_reader=`: a larger recogniser for the unsure lines, from an object, a folder or the hub."""

import hashlib
import json
import os
import subprocess
import sys
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2
import pytest

import edge_ocr
from edge_ocr.recognize.candidates import Recognisers, read_with
from tests.support.doubting import scores_of
from tests.support.drawing import draw_text
from tests.support.paddle import write_paddle_model
from tests.support.selecting import ScriptedNetwork, finished, level_ridge

COMMIT = "1" * 40


class Scripted:
    """Gives every line the same scores, and keeps what it was asked."""

    def __init__(self, answer=None):
        self.answer, self.asked = answer, []

    def score(self, picture, ridges):
        self.asked += ridges
        return [self.answer] * len(ridges)


def _read(first, second):
    recognisers = Recognisers(ScriptedNetwork(lambda ridge: first), second=read_with(second))
    return finished([level_ridge()], recognisers)[0].best


def test_an_unsure_line_gets_the_surer_of_the_two_answers():
    unsure = scores_of("a", {"b": 0.6, "h": 0.4})
    assert _read(unsure, Scripted(scores_of("ah"))).text == "ah"
    assert _read(unsure, Scripted(scores_of(*[{"b": 0.4, "h": 0.3, "k": 0.3}] * 2))).text == "ab"


def test_the_first_reader_says_which_way_up_a_line_is():
    best = _read(replace(scores_of({"b": 0.6, "h": 0.4}), upside_down=0.01), Scripted(scores_of("h")))
    assert (best.text, best.scores.upside_down) == ("h", 0.01)


def test_a_reader_takes_any_recogniser_and_spares_it_the_plain_lines():
    second = Scripted()
    assert edge_ocr.Reader(second_reader=second).read(draw_text(["Window 12 is open"])).text == "Window 12 is open"
    assert second.asked == []


def test_a_recogniser_that_loses_lines_is_refused():
    class Silent:
        def score(self, picture, ridges):
            return []

    with pytest.raises(edge_ocr.InputError, match="0 results for 1 lines"):
        _read(scores_of({"b": 0.6, "h": 0.4}), Silent())


@pytest.fixture
def hub(tmp_path):
    """A model hub on loopback that holds `maker/rec`. Gives its address and the paths that were asked for."""
    write_paddle_model(tmp_path)
    files = {name: (tmp_path / name).read_bytes() for name in ("rec.onnx", "dict.txt")}
    files |= {"run.py": b"1 / 0", "older/big.onnx": b"unused"}
    listing = [
        {"type": "file", "path": n, "size": len(d), "oid": hashlib.sha1(d).hexdigest()} for n, d in files.items()
    ]
    asked = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(path := self.path.partition("?")[0])
            if "/tree/" in path:
                body = json.dumps(listing).encode()
            elif path.startswith("/api/"):
                body = json.dumps(
                    {"id": "maker/rec", "sha": COMMIT, "siblings": [{"rfilename": n} for n in files]}
                ).encode()
            else:
                body = files[path.rpartition("/")[2]]
            self.send_response(200 if "maker/rec" in path else 404)
            self.send_header("X-Repo-Commit", COMMIT)
            self.send_header("ETag", f'"{hashlib.sha1(body).hexdigest()}"')
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body * (self.command == "GET"))

        do_HEAD = do_GET

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def test_a_model_on_the_hub_is_fetched_once_and_a_wrong_name_is_one_line(hub, tmp_path):
    address, asked = hub
    cv2.imwrite(str(tmp_path / "sign.png"), draw_text(["Window 12"]))
    settings = {"HF_ENDPOINT": address, "HF_HOME": str(tmp_path / "cache"), "NO_PROXY": "127.0.0.1"}
    environment = {name: value for name, value in os.environ.items() if not name.startswith("HF_")} | settings

    def read(name):
        command = [sys.executable, "-m", "edge_ocr", "read", tmp_path / "sign.png", "--second-reader", name]
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    assert read("hf:maker/rec").stdout == "Window 12\n"
    assert {path.rpartition("/")[2] for path in asked if "/resolve/" in path} == {"rec.onnx", "dict.txt"}
    asked.clear()
    assert read("hf:maker/rec").stdout == "Window 12\n"
    assert asked == []
    refused = read("hf:maker/other")
    assert refused.returncode == 1
    assert refused.stderr.count("\n") == 1
    assert "hf:maker/other: cannot be downloaded" in refused.stderr
