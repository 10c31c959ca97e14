"""The server, as programs other than a browser see it."""

import asyncio
import http.client
import io
import json
import logging
import random
import socket
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import aiohttp
import cv2
import numpy as np
import pytest
from PIL import Image
from prometheus_client.parser import text_string_to_metric_families

from edge_ocr.common.errors import Error, SettingsError
from edge_ocr.common.results import Page
from edge_ocr.publish.sink import Services, Statistics, View
from edge_ocr.publish.web import WebPublisher
from edge_ocr.publish.web.access import Access
from edge_ocr.publish.web.regions import as_toml
from edge_ocr.publish.web.routes import MAX_VIEWERS
from edge_ocr.publish.web.server import MAX_BODY_BYTES
from edge_ocr.settings.config import Config, from_table
from edge_ocr.settings.region import Region
from edge_ocr.settings.web import WebSettings
from tests.support.schema import check_event
from tests.support.web_rig import Script, settled, sign, tracked

TOKEN = "0123456789abcdef"
ROUTES = ("/", "/overlay", "/live", "/live/next", "/regions.toml", "/health", "/metrics")


def serving(**settings):
    return Script(WebPublisher(WebSettings(0, **settings)), frame=sign(), width=560, height=300)


@pytest.fixture
def host():
    with serving() as host:
        yield host


def ask(host, path, method="GET", body=None, **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", host.sink.port, timeout=60)) as connection:
        connection.request(method, path, json.dumps(body) if isinstance(body, dict) else body, headers)
        reply = connection.getresponse()
        return reply.status, reply.read().decode()


def with_session(host, talk):
    async def run():
        async with aiohttp.ClientSession(f"http://127.0.0.1:{host.sink.port}") as session:
            return await talk(session)

    return asyncio.run(run())


async def next_update(link):
    await link.send_str("next")
    head, _, jpeg = (await link.receive_bytes()).partition(b"\n")
    return json.loads(head), jpeg


def test_a_bare_port_means_loopback():
    assert WebSettings("8080").address() == ("127.0.0.1", 8080)
    assert WebSettings("[::1]:80").address() == ("::1", 80)


@pytest.mark.parametrize("listen", ["", "http://a:1", "70000", "a:b", ":80", "-1"])
def test_a_bad_address_is_refused(listen):
    with pytest.raises(SettingsError, match="PORT or HOST:PORT"):
        WebSettings(listen)


def test_a_port_in_use_gives_one_line(host):
    with closing(WebPublisher(WebSettings(host.sink.port))) as second, pytest.raises(Error, match="already in use"):
        second.start(host, host.view)


def test_other_hosts_and_origins_are_refused(host):
    own = f"localhost:{host.sink.port}"
    assert ask(host, "/", Host=own, Origin=f"http://{own}")[0] == 200
    for path in ROUTES:
        for name in ("other.example", "localhost.other.example", "localhost@other.example", ""):
            assert ask(host, path, Host=name)[0] == 403
        for origin in ("http://other.example", "null", "http://localhost:1"):
            assert ask(host, path, Host=own, Origin=origin)[0] == 403
    assert ask(host, "/regions/a", "PUT", {"box": [0, 0, 9, 9]}, Origin="http://other.example")[0] == 403
    assert not host.view.regions


def test_any_address_but_loopback_gets_a_token_even_if_none_is_set(monkeypatch):
    monkeypatch.delenv("EDGE_OCR_WEB_TOKEN", raising=False)
    assert Access(WebSettings(0), "127.0.0.1").token is None
    for access in (Access(WebSettings("0.0.0.0:0"), "0.0.0.0"), Access(WebSettings(0, hosts=("a.example",)), "::1")):
        assert not access.accepts("")
        assert access.accepts(access.invitation(80).partition("?token=")[2])
        assert not access.knows_host("other.example")


def test_a_token_guards_every_route_and_stays_out_of_the_log(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("edge_ocr"), "handlers", [caplog.handler])
    caplog.set_level(logging.INFO, "edge_ocr")
    (tmp_path / "token").write_text(f"{TOKEN}\r\n", encoding="utf-16")
    with serving(token_file=tmp_path / "token") as host:
        for path in (*ROUTES, "/?token=wrong", "/health?token=%C3%A9", "/static/../health"):
            assert ask(host, path)[0] == 401
        assert ask(host, "/regions/a", "PUT", {"box": [0, 0, 9, 9]})[0] == 401
        assert ask(host, f"/health?token={TOKEN}")[0] == 200
        assert ask(host, "/metrics", Authorization=f"Bearer {TOKEN}")[0] == 200
        with socket.create_connection(("127.0.0.1", host.sink.port)) as raw:
            raw.sendall(f"GET /?token={TOKEN} \x01 junk\r\n\r\n".encode())
            assert b" 400 " in raw.recv(100)
    assert "live page at" in caplog.text and TOKEN not in caplog.text


def test_a_short_token_is_refused(monkeypatch):
    monkeypatch.setenv("EDGE_OCR_WEB_TOKEN", "short")
    with pytest.raises(SettingsError, match="EDGE_OCR_WEB_TOKEN must be 16"), serving():
        pass


def test_health_fails_while_the_loop_has_a_problem(host):
    host.figures = Statistics(fps=15.0, frames=30)
    code, body = ask(host, "/health")
    assert (code, json.loads(body)["healthy"], json.loads(body)["frames"]) == (200, True, 30)
    host.figures = Statistics(problem="the camera is gone")
    code, body = ask(host, "/health")
    assert (code, json.loads(body)["problem"]) == (503, "the camera is gone")


def test_prometheus_parses_the_metrics_and_finds_no_text(host):
    host.figures = Statistics(frames=12_345_678_901, cpu_percent=12.5, events={"settled": 3})
    host.show(tracks=(tracked("PRIVATE"), tracked("x", number=2, is_settled=False)))
    text = ask(host, "/metrics")[1]
    samples = [sample for family in text_string_to_metric_families(text) for sample in family.samples]
    values = {(sample.name, *sample.labels.values()): sample.value for sample in samples}
    assert values["edge_ocr_frames_total",] == 12_345_678_901
    assert values["edge_ocr_cpu_ratio",] == 0.125
    assert values["edge_ocr_events_total", "settled"] == 3
    assert values["edge_ocr_events_total", "rejected"] == 0
    assert values["edge_ocr_lines", "unsure"] == 1
    assert "PRIVATE" not in text


def test_frames_are_encoded_only_on_request_and_once_for_all_pages(host, monkeypatch):
    encodings, encode = [], cv2.imencode
    monkeypatch.setattr(cv2, "imencode", lambda *args: encodings.append(1) or encode(*args))

    async def talk(session):
        first, second, obs = [await session.ws_connect(path) for path in ("/live?video", "/live?video", "/live")]
        for number in range(1, 50):
            host.show(settled("x"), number=number, tracks=(tracked("x"),))
        update, jpeg = await next_update(obs)
        assert check_event(update)["lines"] and not jpeg and not encodings
        for link in (first, second):
            update, jpeg = await next_update(link)
            assert cv2.imdecode(np.frombuffer(jpeg, np.uint8), 0).shape == (300, 560)
            assert len([check_event(event) for event in update["events"]]) == 49
        assert len(encodings) == 1

    with_session(host, talk)


def test_the_number_of_pages_is_limited(host):
    async def talk(session):
        links = [await session.ws_connect("/live") for _ in range(MAX_VIEWERS)]
        with pytest.raises(aiohttp.WSServerHandshakeError) as refusal:
            await session.ws_connect("/live")
        assert refusal.value.status == 503
        assert (await next_update(links[0]))[0]["width"] == 560

    with_session(host, talk)


def test_an_edit_keeps_other_rules_and_the_place_that_a_region_has_drifted_to(host):
    region = Region("счёт", box=(10, 20, 100, 40), words=(Path("/lists/names.txt"),), min=1)
    host.show(regions=(region,), region_polygons={"счёт": ((15, 30), (115, 30), (115, 70), (15, 70))})
    assert ask(host, "/regions/%D1%81%D1%87%D1%91%D1%82", "PUT", {"min": None, "charset": "01"})[0] == 200
    expected = Region("счёт", box=(15, 30, 100, 40), words=region.words, charset="01")
    assert host.view.regions == (expected,)
    assert from_table(Config, tomllib.loads(ask(host, "/regions.toml")[1])).region == (expected,)
    assert ask(host, "/regions/nobody", "DELETE")[0] == 404


@pytest.mark.parametrize(
    "body",
    [
        "",
        "[" * 5000,
        "[]",
        b"\xff",
        '{"box": [0, 0, NaN, 9]}',
        '{"box": [0, 0, 9, 9], "charset": "\\ud800"}',
        {"box": [0, 0, 10**400, 9]},
        {"box": [0, 0, 1, 1]},
        {"box": "wide"},
        {"polygon": [[1, 2], [3]]},
        {"box": [0, 0, 9, 9], "name": "a/b"},
        {"box": [0, 0, 9, 9], "words": ["names.txt"]},
    ],
    ids=lambda body: str(body)[:30],
)
def test_a_bad_region_is_refused_in_one_line(host, body):
    code, text = ask(host, "/regions/a", "PUT", body)
    assert (code, text.count("\n"), host.view.regions) == (400, 1, ())


def test_a_large_request_is_refused(host):
    assert ask(host, "/regions/a", "PUT", " " * (MAX_BODY_BYTES + 1))[0] == 413


def test_any_region_survives_the_trip_through_toml():
    dice = random.Random(4)
    for _ in range(300):
        charset, pattern = ("".join(dice.choices("a\\'\"\n\t\x00\x7f#=[]я😀 ", k=dice.randint(1, 6))) for _ in "ab")
        polygon = tuple((dice.uniform(-9, 9) + x, float(y)) for x, y in ((0, 0), (99, 0), (50, 70)))
        region = Region("r", polygon=polygon, charset=charset, pattern=pattern, max=dice.choice([1e-7, 3.0, 1e22]))
        assert from_table(Config, tomllib.loads(as_toml([region]))).region == (region,)


def test_a_token_may_have_a_space_after_it_and_its_cookie_is_named_for_the_scheme():
    with serving(token=TOKEN) as host, closing(http.client.HTTPConnection("127.0.0.1", host.sink.port)) as connection:
        connection.request("GET", f"/?token={TOKEN}+")
        assert connection.getresponse().headers["Set-Cookie"].startswith(f"edge_ocr_http_{host.sink.port}=")


def test_an_overlay_of_an_unknown_camera_says_so(host):
    host.show(cameras=(View(camera="cellar"), View(camera="garage")))
    assert ask(host, "/overlay?camera=garage")[0] == 200
    assert ask(host, "/overlay?camera=garge") == (404, "No camera is named 'garge'. This watch has cellar, garage.\n")


def test_health_names_a_stale_meter(host):
    host.show(meters={"water": SimpleNamespace(stale=True), "gas": SimpleNamespace(stale=False)})
    code, body = ask(host, "/health")
    assert (code, json.loads(body)["stale"], json.loads(body)["healthy"]) == (503, ["water"], False)


def test_ten_pictures_at_once_get_ten_answers_and_a_vast_one_is_not_decoded():
    arrived, sizes = threading.Event(), []

    def read(picture):
        arrived.wait(60)
        sizes.append(len(picture))
        return Page((), 1, 1)

    reader = SimpleNamespace(variant=lambda **_: SimpleNamespace(read=read))
    with Script(WebPublisher(WebSettings(0), Services(reader))) as host, ThreadPoolExecutor(11) as pool:
        answers = [pool.submit(ask, host, "/api/read", "POST", b"x") for _ in range(11)]
        assert next(as_completed(answers)).result()[0] == 429
        arrived.set()
        assert sorted(answer.result()[0] for answer in answers) == [200] * 10 + [429]
    Image.new("1", (8900, 8900)).save(vast := io.BytesIO(), "PNG")
    with Script(WebPublisher(WebSettings(0), Services(reader))) as host:
        assert ask(host, "/api/read", "POST", vast.getvalue())[0] == 413 and sizes == [1] * 10


def test_a_page_without_a_websocket_gets_the_same_updates(host):
    host.show(settled("x"), tracks=(tracked("x"),))

    async def talk(session):
        for status, events in ((201, 1), (200, 0)):
            async with session.get("/live/next?video&viewer=a") as reply:
                head, _, jpeg = (await reply.read()).partition(b"\n")
                assert (reply.status, len(json.loads(head)["events"]), bool(jpeg)) == (status, events, status == 201)

    with_session(host, talk)


def test_dials_move_with_their_region(host):
    region = Region("water", box=(10, 20, 100, 40), dials=((60, 100),))
    host.show(regions=(region,), region_polygons={"water": ((15, 30), (115, 30), (115, 70), (15, 70))})
    assert from_table(Config, tomllib.loads(ask(host, "/regions.toml")[1])).region[0].dials == ((65, 110),)
