"""Logins and certificates of network cameras."""

import hashlib
from contextlib import closing
from dataclasses import replace
from http.server import BaseHTTPRequestHandler
from urllib.request import parse_http_list, parse_keqv_list

import pytest

from edge_ocr import InputError
from edge_ocr.capture import ffmpeg, login
from edge_ocr.capture.sources import open_source
from edge_ocr.settings.camera import CameraSettings
from tests.support.watching import next_frame, serving
from tools.trials.watch.cameras import MjpegCamera, RtspCamera, make_certificate

QUICK = CameraSettings(fps=100, timeout_s=20, retry_max_s=0.01)
with MjpegCamera("4217") as _camera:
    JPEG = _camera.picture


def digest_camera(hash_name, *challenges):
    def hashed(*parts):
        return hashlib.new(hash_name, ":".join(parts).encode()).hexdigest()

    class Camera(BaseHTTPRequestHandler):
        def do_GET(self):
            given = parse_keqv_list(parse_http_list(self.headers.get("Authorization", "").removeprefix("Digest ")))
            secret = hashed("me", "a, b", "p@ss")
            if given.get("algorithm", "").endswith("-sess"):
                secret = hashed(secret, "n", given["cnonce"])
            counted = [given.get(name, "") for name in ("nc", "cnonce", "qop") if "qop" in challenges[-1]]
            right = given.get("response") == hashed(secret, "n", *counted, hashed("GET", self.path))
            self.send_response(401 if not right else 200 if self.path == "/still?size=1" else 404)
            for challenge in challenges:
                self.send_header("WWW-Authenticate", challenge)
            self.end_headers()
            self.wfile.write(JPEG * right)

    return serving(Camera)


DIGEST = 'Digest realm="a, b", nonce="n"'


@pytest.mark.parametrize(
    "offer",
    [
        ("md5", DIGEST),
        ("md5", DIGEST + ", algorithm=md5"),
        ("md5", DIGEST + ', qop="auth-int, auth"'),
        ("md5", DIGEST + ', algorithm=MD5-sess, qop="auth"'),
        ("md5", 'Negotiate, Basic realm="a", ' + DIGEST),
        ("sha256", DIGEST + ', algorithm=SHA-256, qop="auth"'),
        ("sha256", DIGEST + ', qop="auth"', DIGEST + ', algorithm="SHA-256", qop="auth"'),
    ],
)
def test_digest_logins(offer):
    with digest_camera(*offer) as place:
        with open_source(f"http://me:p%40ss@{place}/still?size=1", QUICK) as source:
            assert [next_frame(source).pixels.shape for _ in range(3)] == [(160, 320)] * 3
        with pytest.raises(InputError, match=r"check the path \(HTTP 404\)"):
            open_source(f"http://me:p%40ss@{place}/other", QUICK)
        with pytest.raises(InputError, match="refuses the user or the password"):
            open_source(f"http://me:wrong@{place}/still?size=1", QUICK)


def test_the_example_of_rfc_7616(monkeypatch):
    monkeypatch.setattr(login.secrets, "token_hex", lambda _: "f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ")
    challenge = (
        'Digest realm="http-auth@example.org", qop="auth, auth-int", algorithm=SHA-256, '
        'nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v"'
    )
    header = login.authorization(login.parse_challenges([challenge]), "Mufasa", "Circle of Life", "/dir/index.html")
    assert 'response="753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1"' in header


def test_an_unknown_login_is_not_blamed_on_the_password():
    with digest_camera("md5", "Negotiate") as place, pytest.raises(InputError, match="other than Basic or Digest"):
        open_source(f"http://me:p%40ss@{place}/", QUICK)


def test_the_password_does_not_follow_a_redirect_to_another_server():
    with MjpegCamera("4217") as other:

        class Redirect(BaseHTTPRequestHandler):
            def do_GET(self):
                self.send_response(302)
                self.send_header("Location", f"http://127.0.0.1:{other.port}/")
                self.end_headers()

        with serving(Redirect) as place, pytest.raises(InputError, match="HTTP 401"):
            open_source(f"http://me:secret@{place}/", QUICK)
        assert (other.visits, other.logins) == (1, 0)


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls") / "it's; a|folder"
    folder.mkdir()
    names = {"own": "127.0.0.1", "stranger": "127.0.0.1", "misnamed": "127.0.0.2"}
    return {name: make_certificate(folder / f"{name}.pem", address) for name, address in names.items()}


@pytest.fixture(params=["https", "https video", "rtsps", "rtsps by the relay"])
def secure(request, certificates, monkeypatch):
    """A camera with its own certificate, and its address."""
    if "relay" in request.param:
        monkeypatch.setattr(ffmpeg, "_checks_rtsps", lambda: False)
    with (RtspCamera if "rtsps" in request.param else MjpegCamera)("4217", 100, certificates["own"]) as camera:
        yield camera, camera.url() + ".mkv" * ("video" in request.param)


def test_a_trusted_camera_gives_frames(secure, certificates):
    for trust in ({"ca_file": certificates["own"]}, {"verify_tls": False}):
        with open_source(secure[1], replace(QUICK, **trust)) as source:
            assert next_frame(source).pixels.shape[:2] == (160, 320)


def test_an_untrusted_camera_is_refused_before_the_password_is_sent(secure, certificates):
    camera, url = secure
    for shown, trusted in (("own", None), ("stranger", "own"), ("misnamed", "misnamed")):
        camera.present(certificates[shown])
        with pytest.raises(InputError, match=r"certificate is not trusted .* camera\.ca_file"):
            open_source(url, replace(QUICK, ca_file=certificates.get(trusted)))
    assert camera.logins == 0


@pytest.mark.parametrize("kind", [MjpegCamera, RtspCamera])
def test_the_connection_that_carries_the_video_is_itself_checked(kind, certificates, monkeypatch):
    """The server shows a trusted certificate only once."""
    connect_tls = ffmpeg.connect_tls
    with kind("4217", 100, certificates["own"]) as camera:

        def connect_and_swap(*arguments):
            checked = connect_tls(*arguments)
            camera.present(certificates["stranger"])
            return checked

        monkeypatch.setattr(ffmpeg, "connect_tls", connect_and_swap)
        settings = replace(QUICK, ca_file=certificates["own"])
        if kind is RtspCamera and not ffmpeg._checks_rtsps():
            with closing(ffmpeg.NetworkCamera(camera.url(), settings)):
                assert camera.visits == 1
        else:
            with pytest.raises(InputError):
                ffmpeg.NetworkCamera(camera.url(), settings)
            assert camera.logins == 0


def test_a_ca_file_that_is_no_certificate(tmp_path):
    (tmp_path / "ca.pem").write_text("hello")
    with MjpegCamera("4217") as camera, pytest.raises(InputError, match=r"ca\.pem: holds no certificate"):
        open_source(camera.url().replace("http", "https"), replace(QUICK, ca_file=tmp_path / "ca.pem"))
