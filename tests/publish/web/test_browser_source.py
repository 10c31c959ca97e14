"""The source `browser` and its server, without a browser: frames and their limits, the token, and TLS."""

import datetime
import http.client
import logging
import random
import ssl
from contextlib import closing, contextmanager

import cv2
import numpy as np
import pytest

from edge_ocr.capture.browser import MAX_FRAME_BYTES, MAX_SIDE_PX
from edge_ocr.capture.frames import Frame
from edge_ocr.capture.sources import open_source
from edge_ocr.cli import main
from edge_ocr.common.errors import Error, InputError
from edge_ocr.publish.sink import Services
from edge_ocr.publish.web import WebPublisher, access, certificate
from edge_ocr.settings.camera import CameraSettings
from edge_ocr.settings.web import WebSettings
from tests.support.watching import next_frame, next_notice
from tests.support.web_rig import Script

TOKEN = "0123456789abcdef"


@pytest.fixture(autouse=True)
def _own_state_folder(tmp_path, monkeypatch):
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))


def jpeg(shade=0, shape=(48, 64)):
    return cv2.imencode(".jpg", np.full(shape, shade, np.uint8))[1].tobytes()


@contextmanager
def serving(fps=30, **settings):
    with open_source("browser", CameraSettings(fps=fps, timeout_s=600)) as source:
        publisher = WebPublisher(WebSettings(0, token=TOKEN, **settings), Services(browsers=lambda: {None: source}))
        with Script(publisher):
            yield publisher.port, source


def post(port, body, query="", token=TOKEN, **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("POST", f"/camera/frames?token={token}&{query}", body, headers)
        return connection.getresponse().status


def test_only_the_newest_frame_is_read_and_silence_is_a_lost_camera():
    with open_source("browser", CameraSettings(timeout_s=0.05)) as source:
        assert "waiting" in next_notice(source).message
        for shade in (10, 20, 200):
            source.offer(jpeg(shade))
        assert source.read(0).state == "camera_back"
        assert (source.read(0).pixels.mean(), source.skipped) == (200, 2)
        assert next_notice(source).state == "camera_lost"
        assert source.read(0) is None


def test_damaged_frames_are_refused_or_passed_over():
    rng, outcomes = random.Random(1), set()
    with open_source("browser") as source:
        for _ in range(300):
            data = bytearray(jpeg(90))
            for _ in range(rng.randint(1, 6)):
                data[rng.randrange(len(data))] = rng.randrange(256)
            try:
                source.offer(bytes(data[: rng.choice([len(data), rng.randrange(len(data))])]))
                outcomes.add(type(source.read(0)))
            except InputError:
                outcomes.add(InputError)
    assert {Frame, InputError} <= outcomes


def test_a_frame_needs_the_token_and_keeps_to_the_limits_of_size():
    with serving() as (port, source):
        assert post(port, jpeg(), token="wrong") == 401
        assert post(port, None, **{"Content-Length": str(MAX_FRAME_BYTES + 1)}) == 413
        assert post(port, b"no picture") == 400
        assert post(port, jpeg(shape=(16, MAX_SIDE_PX + 1))) == 400
        assert post(port, jpeg(77)) == 200
        assert (next_frame(source).pixels.mean(), source.skipped) == (77, 0)


def test_frames_past_the_rate_are_refused():
    with serving(fps=0.1) as (port, _):
        statuses = [post(port, b"") for _ in range(12)]
    assert statuses[0] == 400 and statuses[-1] == 429


def test_the_page_that_took_the_source_last_has_it():
    with serving() as (port, _):
        queries = "sender=a&take", "sender=b", "sender=b&take", "sender=a"
        assert [post(port, jpeg(), query) for query in queries] == [200, 409, 200, 409]


def test_off_loopback_a_browser_gets_https_at_the_network_s_address_and_always_a_token(monkeypatch):
    monkeypatch.setattr(access, "network_address", lambda: "192.0.2.7")
    wide = access.Access(WebSettings("0.0.0.0:0"), "0.0.0.0", from_browser=True)
    assert wide.invitation(8443, "/camera") == f"https://192.0.2.7:8443/camera?token={wide.token}"
    assert "192.0.2.7" in wide.names
    local = access.Access(WebSettings(0), "127.0.0.1", from_browser=True)
    assert not local.tls and not local.accepts("")


def test_the_device_s_certificate_is_private_and_lasts_until_it_no_longer_fits(monkeypatch):
    path = certificate.own_certificate({"localhost", "192.0.2.7"})
    made = [path.read_bytes()]
    assert path.stat().st_mode & 0o777 == 0o600
    assert certificate.own_certificate({"localhost"}).read_bytes() == made[0]
    made.append(certificate.own_certificate({"192.0.2.8"}).read_bytes())
    path.write_bytes(made[-1][:-100])
    made.append(certificate.own_certificate({"192.0.2.8"}).read_bytes())
    monkeypatch.setattr(certificate, "_RENEW_BEFORE", datetime.timedelta(days=500))
    made.append(certificate.own_certificate({"192.0.2.8"}).read_bytes())
    assert len(set(made)) == 4 and all(pem.endswith(b"-----END PRIVATE KEY-----\n") for pem in made)


def test_the_user_s_certificate_is_served_and_the_user_s_token_is_not_logged(tmp_path, caplog, capsys, monkeypatch):
    drawn = []
    monkeypatch.setattr("edge_ocr.publish.web.invitation.qr_rows", lambda text: drawn.append(text) or [])
    monkeypatch.setattr(logging.getLogger("edge_ocr"), "propagate", True)
    own = certificate.own_certificate({"127.0.0.1"}).rename(tmp_path / "own.pem")
    with caplog.at_level(logging.INFO, "edge_ocr"), serving(cert_file=own) as (port, _):
        trust = ssl.create_default_context(cafile=own)
        with closing(http.client.HTTPSConnection("127.0.0.1", port, timeout=60, context=trust)) as connection:
            connection.request("GET", f"/camera?token={TOKEN}")
            assert "Secure" in connection.getresponse().headers["Set-Cookie"]
    assert drawn == [f"https://127.0.0.1:{port}/camera"]
    assert drawn[0] in caplog.text and TOKEN not in caplog.text


@pytest.mark.parametrize(("name", "cause"), [("absent.pem", "no such file"), ("junk.pem", "expected a PEM")])
def test_a_bad_certificate_is_named(tmp_path, name, cause):
    (tmp_path / "junk.pem").write_text("junk")
    with pytest.raises(Error, match=f"{name}: {cause}"), serving(cert_file=tmp_path / name):
        pass


@pytest.mark.parametrize("call", [["watch", "browser"], ["scan", "browser", "-o", "never.pdf"]])
def test_the_source_needs_a_page(call, capsys):
    assert main(call) == 2
    assert "add --web" in capsys.readouterr().err
