"""--mqtt against a real Mosquitto."""

import json
import os
import signal
import socket
import ssl
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from dataclasses import replace

import cv2
import pytest

from edge_ocr.common.errors import InputError, SettingsError
from edge_ocr.common.events import Event
from edge_ocr.publish.history.store import HistoryStore
from edge_ocr.publish.mqtt import MqttPublisher, check_broker
from edge_ocr.publish.mqtt.discovery import discovery_messages
from edge_ocr.publish.mqtt.link import connection_fault
from edge_ocr.publish.mqtt.topics import Topics
from edge_ocr.publish.sink import Services, Value, status
from edge_ocr.settings.mqtt import MqttSettings
from edge_ocr.settings.region import Region
from tests.support.schema import check_event
from tests.support.web_rig import POLYGON, Script, settled, sign
from tools.trials.fleet import simulate
from tools.trials.mosquitto import Mosquitto, Subscriber, wait_until

BASE = "edge-ocr/till"
TOTAL = Region("total", box=(0, 0, 99, 99))
PASSWORD = "p@ss/w#rd"


def kiosk(url, regions=(), services=None, **settings):
    return Script(MqttPublisher(MqttSettings(url, device="till", **settings), services), regions=regions)


def retained(broker):
    """What a subscriber that comes now is told. The broker answers in order, so our own marker comes last."""
    with Subscriber(broker.port) as late:
        late.send("marker")
        wait_until(lambda: late.payloads("marker"))
    # A topic that is cleared while we listen arrives as an empty message, which is not retained.
    return {topic: payload for topic, payload in dict(late.messages).items() if payload and topic != "marker"}


def events(listener, topic="settled"):
    return [check_event(json.loads(payload)) for payload in listener.payloads(f"{BASE}/{topic}")]


def texts(listener):
    return list(dict.fromkeys(event["text"] for event in events(listener)))


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path, persistent=True) as broker:
        yield broker


@pytest.fixture
def listener(broker):
    with Subscriber(broker.port, session="listener") as listener:
        yield listener


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    for name in ("broker", "till"):
        command = f"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN={name}"
        command += f" -addext subjectAltName=IP:127.0.0.1 -keyout {name}.key -out {name}.pem"
        subprocess.run(command.split(), cwd=folder, check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-b", "-c", folder / "users", "till", PASSWORD], check=True)
    (folder / "acl").write_text("user till\ntopic write edge-ocr/till/#\n")
    return folder


@pytest.fixture(scope="module")
def guarded(keys):
    guard = f"certfile {keys}/broker.pem\nkeyfile {keys}/broker.key\npassword_file {keys}/users\nacl_file {keys}/acl"
    with Mosquitto(keys, guard=guard) as broker:
        yield broker


def test_settled_text_arrives_as_an_event_and_stays_as_a_value(broker, listener):
    with kiosk(broker.url, (TOTAL,)) as host:
        host.show(Event("added", 1.0, 1, "0611.03", 0.5, POLYGON), settled("0611.030", region="total"))
        host.show(settled("#/+ «чек»"), Event("rejected", 2.0, 2, "9", 0.9, POLYGON, "total", "too high"))
        host.show(status("camera_lost", "unplugged", 3))
        wait_until(lambda: events(listener, "status"))
        assert [(event["sequence"], event["text"]) for event in events(listener)] == [(1, "0611.030"), (2, "#/+ «чек»")]
        assert events(listener, "rejected")[0]["reason"] == "too high"
        assert {topic: value for topic, value in retained(broker).items() if topic.startswith(BASE)} == {
            f"{BASE}/availability": "online",
            f"{BASE}/camera": "lost",
            f"{BASE}/lost": "0",
            f"{BASE}/region/total": "0611.030",
            f"{BASE}/text": "#/+ «чек»",
        }
        host.show(settled("last words"))
    wait_until(lambda: "last words" in texts(listener))
    assert retained(broker)[f"{BASE}/availability"] == "offline"
    assert not host.reports


def test_home_assistant_discovers_each_region_until_it_is_removed(broker, listener):
    def sensors():
        configs = [json.loads(value) for topic, value in retained(broker).items() if topic.startswith("homeassistant/")]
        return {config["name"]: config for config in configs}

    with kiosk(broker.url, (TOTAL, Region("вода", box=TOTAL.box), Region("газы", box=TOTAL.box))) as host:
        host.show(settled("042", region="вода"))
        wait_until(lambda: events(listener))
        values, water = retained(broker), sensors()["вода"]
        assert set(sensors()) == {"total", "вода", "газы"}
        assert all(topic.isascii() for topic in values if topic.startswith("homeassistant/"))
        assert values[water["state_topic"]] == "042"
        assert all(values[test["topic"]] == test.get("payload_available", "online") for test in water["availability"])
        host.show(regions=(TOTAL,))
        wait_until(lambda: set(sensors()) == {"total"} and water["state_topic"] not in retained(broker))


def test_a_region_that_left_the_config_leaves_the_broker(broker, listener):
    water, other = Region("water", TOTAL.box, unit="m3", decimals=2), "edge-ocr/other/region/water"
    with kiosk(broker.url, (TOTAL, water)) as host:
        reading = replace(settled("0012345", region="water"), value="123.45")
        values = (Value("water", "0012345", "123.45", "m3", 0),)
        host.show(reading, settled("17", region="total"), frame=sign("0012345"), values=values)
        wait_until(lambda: len(events(listener)) == 2)
    listener.send(other, retain=True)
    before = wait_until(lambda: other in (found := retained(broker)) and found)
    assert before[f"{BASE}/value/water"] == "123.45" and sum("water" in topic for topic in before) == 7
    assert before[f"{BASE}/image/water"].encode(errors="surrogateescape").startswith(b"\xff\xd8")
    with kiosk(broker.url, (TOTAL,)):
        wait_until(lambda: [topic for topic in retained(broker) if "water" in topic] == [other])
    assert set(retained(broker)) == {topic for topic in before if "water" not in topic} | {other}


@pytest.mark.parametrize(
    ("rules", "facts"),
    [
        ({"unit": "kwh", "increasing": True}, ("kWh", "energy", "total_increasing")),
        ({"unit": "kWh"}, ("kWh", "energy", "total")),
        ({"unit": "m3", "title": "Gaszähler", "increasing": True}, ("m³", "gas", "total_increasing")),
        ({"unit": "m³", "device_class": "gas"}, ("m³", "gas", "total")),
        ({"unit": "kWh", "device_class": "gas"}, ("kWh", "energy", "total")),
        ({"unit": "m^3", "device_class": "water"}, ("m³", "water", "total")),
        ({"unit": "K", "device_class": "temperature"}, ("K", "temperature", "measurement")),
        ({"unit": "°C"}, ("°C", "temperature", "measurement")),
        ({"unit": "kg", "increasing": True}, ("kg", None, "total_increasing")),
        ({"preset": "number"}, (None, None, "measurement")),
        ({"max": 9}, (None, None, None)),
    ],
)
def test_a_sensor_s_classes_follow_from_its_region(rules, facts):
    sensor, *_ = discovery_messages(Region("r", TOTAL.box, **rules), Topics(MqttSettings()), None).values()
    assert tuple(map(json.loads(sensor).get, ("unit_of_measurement", "device_class", "state_class"))) == facts


def test_an_authority_with_no_key_usage_is_trusted_under_python_3_13_s_checks(tmp_path, monkeypatch):
    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    for command in (  # as in mosquitto-tls(7)
        f"req -x509 {key} -extensions v3_ca -subj /CN=authority -keyout ca.key -out ca.pem",
        f"req {key} -subj /CN=localhost -keyout broker.key -out broker.csr",
        "x509 -req -in broker.csr -CA ca.pem -CAkey ca.key -CAcreateserial -out broker.pem",
    ):
        subprocess.run(["openssl", *command.split()], cwd=tmp_path, check=True, capture_output=True)

    def strict_context(make=ssl.create_default_context, **options):
        context = make(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict_context)
    with Mosquitto(
        tmp_path, guard=f"certfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.key\nallow_anonymous true"
    ) as broker:
        settings = MqttSettings(f"mqtts://localhost:{broker.guarded_port}", ca_file=tmp_path / "ca.pem")
        assert "not trusted" in connection_fault(settings.broker(), strict_context(cafile=settings.ca_file), "strict")
        check_broker(settings)


def test_events_wait_while_the_broker_is_down(broker, listener):
    with kiosk(broker.url) as host:
        host.show(settled("0"))
        wait_until(lambda: events(listener))
        broker.stop()
        wait_until(lambda: host.said("broker_lost"))
        host.show(*(settled(str(number)) for number in range(1, 60)))
        broker.start()
        wait_until(lambda: "59" in texts(listener))
    assert texts(listener) == [str(number) for number in range(60)]
    assert host.said("broker_back") and not host.said("dropped")


def test_a_full_queue_drops_the_oldest_and_says_so(broker, listener):
    broker.stop()
    with kiosk(broker.url, queue=5) as host:
        host.show(*(settled(str(number)) for number in range(12)))
        assert [dropped for state, _, dropped in host.reports if state == "dropped"] == [7]
        broker.start()
        wait_until(lambda: "11" in texts(listener))
        assert [event["sequence"] for event in events(listener)] == [8, 9, 10, 11, 12]
        assert retained(broker)[f"{BASE}/lost"] == "7"


def test_a_broker_that_forgot_everything_gets_the_values_again(tmp_path):
    with Mosquitto(tmp_path) as broker, kiosk(broker.url, (TOTAL,)) as host:
        host.show(settled("17", region="total"))
        wait_until(lambda: f"{BASE}/region/total" in retained(broker))
        before = retained(broker)
        broker.stop(crash=True)
        broker.start()
        wait_until(lambda: retained(broker) == before)


def test_the_command_publishes_what_it_reads_and_leaves_a_last_will(broker, listener, tmp_path):
    (tmp_path / "frames").mkdir()
    cv2.imwrite(str(tmp_path / "frames" / "1.png"), sign("ORDER 4217"))
    (tmp_path / "till.toml").write_text('[mqtt]\ndevice = "till"\n')
    command = f"watch frames --loop --realtime --quiet --socket s --config till.toml --mqtt {broker.url}"
    with subprocess.Popen([sys.executable, "-m", "edge_ocr", *command.split()], cwd=tmp_path) as watch:
        try:
            assert wait_until(lambda: texts(listener), 120) == ["ORDER 4217"]
        finally:
            os.kill(watch.pid, signal.SIGKILL)
    wait_until(lambda: listener.payloads(f"{BASE}/availability") == ["online", "offline"])


@pytest.mark.parametrize("place", ["url", "file", "environment"])
def test_tls_with_a_password(guarded, keys, place, tmp_path, monkeypatch):
    (tmp_path / "password").write_text(f"{PASSWORD}\n")
    monkeypatch.setenv("EDGE_OCR_MQTT_PASSWORD", PASSWORD if place == "environment" else "")
    user = "till:p%40ss%2Fw%23rd" if place == "url" else "till"
    url, file = f"mqtts://{user}@127.0.0.1:{guarded.guarded_port}", tmp_path / "password" if place == "file" else None
    with Subscriber(guarded.port) as listener, kiosk(url, ca_file=keys / "broker.pem", password_file=file) as host:
        host.show(settled(place))
        assert wait_until(lambda: texts(listener)) == [place]


def test_tls_with_a_client_certificate(keys, tmp_path):
    guard = f"certfile {keys}/broker.pem\nkeyfile {keys}/broker.key\ncafile {keys}/till.pem\nrequire_certificate true"
    files = {"ca_file": keys / "broker.pem", "cert_file": keys / "till.pem", "key_file": keys / "till.key"}
    with (
        Mosquitto(tmp_path, guard=f"{guard}\nuse_identity_as_username true") as broker,
        Subscriber(broker.port) as listener,
        kiosk(f"mqtts://127.0.0.1:{broker.guarded_port}", **files) as host,
    ):
        host.show(settled("trusted"))
        assert wait_until(lambda: texts(listener)) == ["trusted"]


@pytest.mark.parametrize(
    ("start", "authority", "cause"),
    [
        ("mqtts://till:hunter2@127.0.0.1", "broker.pem", "refused the connection"),
        ("mqtts://till:hunter2@127.0.0.1", "till.pem", "certificate is not trusted"),
        ("mqtts://till:hunter2@localhost", "broker.pem", "certificate is not trusted"),
        ("mqtt://till:hunter2@127.0.0.1", None, "settled events wait"),
    ],
)
def test_a_failed_connection_is_explained_without_the_password(guarded, keys, start, authority, cause):
    with kiosk(f"{start}:{guarded.guarded_port}", ca_file=authority and keys / authority) as host:
        assert cause in wait_until(lambda: host.said("broker_lost"))[0]
    assert "hunter2" not in str(host.reports)


def test_an_event_that_the_broker_forbids_counts_as_lost(guarded, keys):
    url = f"mqtts://till:p%40ss%2Fw%23rd@127.0.0.1:{guarded.guarded_port}"
    with kiosk(url, ca_file=keys / "broker.pem", prefix="elsewhere") as host:
        host.show(settled("1"))
        wait_until(lambda: host.show() or host.said("dropped") or host.said("broker_lost"))
    assert "Not authorized" in str(host.reports)


@contextmanager
def answering(answer):
    """A server that gives one answer to whatever it is sent first. Yields its URL and what it was sent."""
    heard = []

    def serve():
        while True:
            try:
                connection = server.accept()[0]
            except OSError:
                return
            with connection:
                heard.append(connection.recv(4096))
                connection.sendall(answer)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        yield f"mqtt://127.0.0.1:{server.getsockname()[1]}", heard
        server.shutdown(socket.SHUT_RDWR)


def test_an_old_broker_is_tried_again_with_version_3():
    with answering(b"\x20\x02\x00\x01") as (url, heard), kiosk(url):
        wait_until(lambda: len(heard) >= 2)
    assert b"MQTT\x05" in heard[0] and b"MQTT\x04" in heard[1]


@pytest.mark.parametrize(
    "answer",
    [
        b"HTTP/1.1 400 Bad Request\r\n\r\n" * 9,
        b"\x20\x03\x00\x77\x00",
        b"\x20\x06\x00\x00\x03\x21\x00\x00",
        b"\x20\x04\x00\x00\x01\x21",
    ],
    ids=["http", "unknown reason", "forbidden value", "cut property"],
)
def test_a_server_that_is_no_broker_is_reported_and_retried(answer):
    with answering(answer) as (url, heard), kiosk(url) as host:
        wait_until(lambda: len(heard) >= 2 and host.said("broker_lost"))


@pytest.mark.parametrize(
    "url",
    ["localhost", "http://u:hunter2@a", "mqtt://u:hunter2/x@a", "mqtt://u:hunter2@a:99999", "mqtt://a/b", "mqtt://"],
)
def test_a_bad_url_is_refused_without_being_repeated(url):
    with pytest.raises(SettingsError, match="mqtt://") as refusal:
        MqttSettings(url)
    assert "hunter2" not in str(refusal.value)


def test_a_bad_certificate_file_is_named(keys):
    for name in ("acl", "absent.pem"):
        with pytest.raises(InputError, match=name):
            MqttPublisher(MqttSettings("mqtts://127.0.0.1", ca_file=keys / name))


def test_a_small_fleet_loses_nothing_across_a_restart():
    outcome = simulate(kiosks=12, rounds=3, pause_s=0.1)
    assert (outcome.sent, outcome.lost, outcome.kiosks_out_of_order) == (120, 0, 0)
    assert outcome.kiosks_that_reported_the_outage == 12


def test_events_that_the_broker_missed_are_sent_after_a_restart(broker, listener, tmp_path):
    broker.stop()
    unsent = tmp_path / "history.sqlite.unsent"
    with closing(HistoryStore(tmp_path / "history.sqlite", 10**6)) as history:
        with kiosk(broker.url, services=Services(history=history)) as host:
            for text in "123":
                host.show(settled(text))
                wait_until(lambda text=text: unsent.exists() and len(unsent.read_text().splitlines()) == int(text))
        unsent.write_bytes(unsent.read_bytes() + b'{"type": "sett\0\0\xff')
        broker.start()
        with kiosk(broker.url, services=Services(history=history)) as host:
            host.show(settled("4"))
            wait_until(lambda: "4" in texts(listener) and not unsent.exists())
    assert [(event["text"], event["sequence"]) for event in events(listener)] == [
        ("1", 1),
        ("2", 2),
        ("3", 3),
        ("4", 1),
    ]


def test_a_device_of_the_same_name_keeps_its_sensors_and_the_clash_is_named(broker, listener, tmp_path):
    first, second = (Services(config_file=tmp_path / name) for name in "ab")
    with kiosk(broker.url, (TOTAL,), first) as one, kiosk(broker.url, (Region("gas", TOTAL.box),), second) as other:
        wait_until(lambda: "its own mqtt.device" in str(one.reports + other.reports))
    configs = [payload for topic, payload in listener.messages if topic.startswith("homeassistant/")]
    assert len(set(configs)) == 2 and all(configs)


def test_text_that_a_pattern_refused_stays_on_the_device(broker, listener):
    refused = Event("rejected", 2.0, 2, "", 0.0, POLYGON, "total", "'JANE ROE, 4 ELM ROAD' does not match the pattern")
    with kiosk(broker.url, (replace(TOTAL, pattern=r"1Z\w+"),)) as host:
        host.show(refused)
        assert "pattern" in wait_until(lambda: events(listener, "rejected"))[0]["reason"]
    with Script(MqttPublisher(MqttSettings(broker.url, device="till"), has_pattern=True)) as host:
        host.show(replace(refused, region=None))
        wait_until(lambda: len(events(listener, "rejected")) == 2)
    with kiosk(broker.url, (replace(TOTAL, preset="iban"),)) as host:
        host.show(refused)
        wait_until(lambda: len(events(listener, "rejected")) == 3)
    assert "ELM" not in str(listener.messages)


def test_a_record_that_the_broker_missed_keeps_its_topic_after_a_restart(broker, listener, tmp_path):
    broker.stop()
    unsent = tmp_path / "history.sqlite.unsent"
    with closing(HistoryStore(tmp_path / "history.sqlite", 10**6)) as history:
        with kiosk(broker.url, services=Services(history=history)) as host:
            host.show(Event.record({}, ["name"]), settled('"type":"record"'))
            wait_until(lambda: unsent.exists() and len(unsent.read_text().splitlines()) == 2)
        broker.start()
        with kiosk(broker.url, services=Services(history=history)):
            wait_until(lambda: texts(listener))
    assert events(listener, "record")[0]["missing"] == ["name"] and texts(listener) == ['"type":"record"']
