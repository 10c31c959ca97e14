"""--webhook against a real HTTP server."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from edge_ocr import SettingsError
from edge_ocr.publish import webhook
from edge_ocr.publish.sink import status
from edge_ocr.publish.webhook import WebhookPublisher
from edge_ocr.settings.watch import WatchSettings
from tests.support.schema import check_event
from tests.support.watching import serving
from tests.support.web_rig import Script, settled
from tools.trials.mosquitto import wait_until


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        server, event = self.server, check_event(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        server.requests.append((self.path, self.headers["Authorization"]))
        if (code := server.answer(event)) is None:
            return  # hang up
        server.taken += [event["text"]] * (code == 200)
        self.send_response(code)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver(monkeypatch):
    for name in ("FIRST_RETRY_S", "LONGEST_RETRY_S"):
        monkeypatch.setattr(webhook, name, 0.01)
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.requests, server.taken, server.answer = [], [], lambda event: 200
        server.url = f"http://me:hunter2@127.0.0.1:{server.server_port}/hook/s3cret?a=1"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def test_events_arrive_in_order_through_failures_and_before_the_end(receiver):
    answers = iter([503, None, 500, 429])
    receiver.answer = lambda event: next(answers, 200)
    with Script(WebhookPublisher(receiver.url)) as host:
        host.show(settled("1"), status("running", "", 1), settled("чек"))
        wait_until(lambda: len(receiver.taken) == 2)
        host.show(settled("last"))
    wait_until(lambda: receiver.taken == ["1", "чек", "last"])
    assert set(receiver.requests) == {("/hook/s3cret?a=1", "Basic bWU6aHVudGVyMg==")}
    assert host.said("webhook_lost") and host.said("webhook_back")
    assert "hunter2" not in str(host.reports) and "s3cret" not in str(host.reports)


def test_a_full_queue_drops_the_oldest_and_says_so(receiver):
    receiver.answer = lambda event: 503
    with Script(WebhookPublisher(receiver.url, queue=3)) as host:
        host.show(settled("0"))
        wait_until(lambda: receiver.requests)
        host.show(*(settled(str(number)) for number in range(1, 9)))
        receiver.answer = lambda event: 200
        wait_until(lambda: receiver.taken == ["0", "6", "7", "8"])
    assert [dropped for state, _, dropped in host.reports if state == "dropped"] == [5]


@pytest.mark.parametrize(("code", "tries"), [(400, 1), (302, 1), (500, webhook.MAX_SERVER_ERRORS)])
def test_an_event_that_is_never_taken_does_not_hold_back_the_next(receiver, code, tries):
    receiver.answer = lambda event: code if event["text"] == "bad" else 200
    with Script(WebhookPublisher(receiver.url)) as host:
        host.show(settled("bad"), settled("good"))
        wait_until(lambda: receiver.taken == ["good"] and (host.show() or host.said("dropped")))
    assert len(receiver.requests) == tries + 1


@pytest.mark.parametrize("url", ["", "localhost/hunter2", "ftp://a/hunter2", "http://", "http://a:hunter2"])
def test_a_bad_url_is_refused_without_being_repeated(url):
    with pytest.raises(SettingsError, match="webhook must be") as refusal:
        WatchSettings(webhook=url)
    assert "hunter2" not in str(refusal.value)


def test_a_reply_that_trickles_in_is_cut_off(monkeypatch):
    monkeypatch.setattr(webhook, "TIMEOUT_S", 0.3)
    monkeypatch.setattr(webhook, "_CLOSE_S", 0)

    class Trickler(Receiver):
        def do_POST(self):
            self.wfile.write(b"HTTP/1.1 ")
            while True:  # until the sender hangs up
                self.wfile.write(b" ")
                time.sleep(0.02)

    with serving(Trickler) as address, Script(WebhookPublisher(f"http://{address}/")) as host:
        host.show(settled("1"))
        wait_until(lambda: "no answer within 0.3 s" in str(host.said("webhook_lost")))
