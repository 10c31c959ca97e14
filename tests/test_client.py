"""The Python client, `edge-ocr listen` and the examples, on real sockets."""

import asyncio
import json
import os
import random
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pytest

from edge_ocr import client
from edge_ocr.cli import main
from edge_ocr.common.errors import InputError
from edge_ocr.publish.listener import listening_at
from edge_ocr.publish.sink import Value
from edge_ocr.publish.unix import SocketPublisher
from edge_ocr.settings.region import Region
from tests.support.schema import check_event
from tests.support.web_rig import Script, settled, sign, tracked, watching
from tools.trials.mosquitto import wait_until

EXAMPLES = Path(__file__).parents[1] / "docs" / "examples"


def listen_through_asyncio(*args, **options):
    with asyncio.Runner() as runner:
        events = client.listen_async(*args, **options)

        async def step():
            return await asyncio.wait_for(anext(events, None), 60)

        while event := runner.run(step()):
            yield event


@pytest.fixture(params=[client.listen, listen_through_asyncio], ids=["plain", "asyncio"])
def listen(request):
    with ExitStack() as stack:
        yield lambda *args, **options: stack.enter_context(closing(request.param(*args, **options)))


@pytest.fixture
def path():
    with tempfile.TemporaryDirectory() as folder:  # tmp_path may be too long for a socket
        yield Path(folder, "s")


@contextmanager
def serving(path, *lines):
    with listening_at(path) as listener, Script(SocketPublisher(listener, max_clients=9), tracks=lines) as host:
        yield host


@contextmanager
def sending(path, chunks):
    def serve():
        with listener.accept()[0] as connection:
            for chunk in chunks:
                connection.sendall(chunk)

    with listening_at(path) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield


def test_the_client_waits_for_a_watch_and_outlives_it(listen, path):
    events = listen(path)
    for text in ("007.50", "второй"):
        with ExitStack() as stack:
            hosts = []
            starter = threading.Timer(0.1, lambda: hosts.append(stack.enter_context(serving(path, tracked("old")))))  # noqa: B023
            starter.start()
            assert next(events).lines == (tracked("old"),)
            starter.join()
            hosts[0].show(settled(text))
            assert next(events) == settled(text)
        assert check_event(next(events).to_dict())["state"] == "disconnected"


def test_positions_come_on_request(listen, path):
    with serving(path, tracked("sign")) as host:
        events = listen(path, positions=True)
        assert [next(events).type for _ in "ab"] == ["hello", "positions"]
        host.show(tracks=(tracked("sign", down_px=25),))
        assert next(events).lines == (tracked("sign", down_px=25),)


def test_events_survive_any_cut_and_unknown_ones_are_kept(listen, path, monkeypatch):
    dice = random.Random(1)
    sent = [settled("".join(dice.choices('я\n"\u2028😀 0', k=9)), number=number) for number in range(40)]
    wire = "".join(f"{event.to_json()}\n" for event in sent) + '{"type": "later", "more": 1}\n{"type": "cut sh'
    monkeypatch.setattr(client, "_CHUNK_BYTES", 37)
    with sending(path, [wire.encode()]):
        *events, later = listen(path, reconnect=False)
    assert events == sent
    assert (later.type, later.details) == ("later", {"more": 1})


@pytest.mark.parametrize("junk", [b"SSH-2.0\n", b"[1]\n", b"\xff\xfe\x00\n", b"[" * 9999 + b"\n"], ids=range(4))
def test_another_program_on_the_socket_is_an_error(listen, path, junk):
    with sending(path, [junk]), pytest.raises(InputError, match="something other than"):
        next(listen(path))


def test_a_path_that_can_never_work_is_an_error_at_once(listen, path):
    for wrong, cause in ((path.parent, "not a socket"), (path / ("x" * 200), "cannot connect")):
        with pytest.raises(InputError, match=cause):
            next(listen(wrong))


def test_the_client_and_the_command_load_no_heavy_library():
    code = "import sys, edge_ocr.cli.listen; print(*{'cv2', 'numpy', 'onnxruntime', 'PIL'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""


def test_listen_prints_until_the_watch_ends(path, capsys):
    event = settled("Order\x1b[2J 42", region="till")
    with sending(path, [f"{event.to_json()}\n".encode()]):
        assert main(["listen", "--socket", str(path), "--json"]) == 0
    assert check_event(json.loads(capsys.readouterr().out)) == event.to_dict()
    with sending(path, [f"{event.to_json()}\n".encode()]):
        assert main(["listen", "--socket", str(path)]) == 0
    assert "till: Order [2J 42" in capsys.readouterr().out


def test_listen_says_when_no_watch_is_running(path, capsys, monkeypatch):
    monkeypatch.setattr(client, "_START_WAIT_S", 0)
    with socket.socket(socket.AF_UNIX) as stale:
        stale.bind(str(path))
    assert main(["listen", "--socket", str(path)]) == 1
    assert capsys.readouterr().err == f"edge-ocr: {path}: no `edge-ocr watch` is running on this socket\n"


def test_catching_up_gives_the_settled_lines_and_a_meter_s_last_value(listen, path):
    values = Value("water", "0012345", "123.45", "m³", 1.7e9), Value("order", "17", None, None, 1.7e9)
    with serving(path, tracked("sure"), tracked("maybe", number=2, is_settled=False)) as host:
        host.show(regions=tuple(Region(value.region, (0, 0, 9, 9)) for value in values), values=values)
        with closing(listen(path, catch_up=True)) as events:
            heard = [next(events) for _ in range(3)]
            host.show(settled("later"))
            heard.append(next(events))
    assert [event.type for event in heard] == ["hello", "settled", "settled", "settled"]
    assert [(event.text, event.value) for event in heard[1:]] == [
        ("sure", None),
        ("0012345", "123.45"),
        ("later", None),
    ]


def test_the_examples_follow_a_real_watch(path, reader):
    names = ("kiosk", "meter", "overlay")
    environment = os.environ | {"EDGE_OCR_SOCKET": str(path), "COLUMNS": "56", "LINES": "30"}

    def printed(name):
        return path.with_name(name).read_text()

    with ExitStack() as stack:
        for name in names:
            output = stack.enter_context(path.with_name(name).open("w"))
            example = subprocess.Popen([sys.executable, EXAMPLES / f"{name}.py"], stdout=output, env=environment)
            stack.enter_context(example)
            stack.callback(example.kill)
        publisher = SocketPublisher(stack.enter_context(listening_at(path)), max_clients=9)
        regions = [Region("reading", box=(20, 20, 400, 100), decimals=0)]
        camera = stack.enter_context(watching(reader, sign("4217"), publisher, regions=regions))
        wait_until(lambda: all("4217" in printed(name) for name in names))
        camera.picture = sign("0358")
        wait_until(lambda: all("358" in printed(name) for name in names))
    assert printed("kiosk") == "Order 4217 is ready\nOrder 0358 is ready\n"
    assert [row.split(",")[2] for row in printed("meter").splitlines()] == ["4217", "358"]
    assert any(f"\x1b[{row};{column}H\x1b[1;32m4217" in printed("overlay") for row in (4, 5, 6) for column in (5, 6, 7))
