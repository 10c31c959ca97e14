"""The history: its bounds, its file after a kill, and its CSV."""

import csv
import io
import os
import random
import resource
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from edge_ocr import Error, Region
from edge_ocr.publish import history_writer as history
from edge_ocr.publish.history.database import DamagedError
from edge_ocr.publish.history.store import HistoryStore, StoredCrop, StoredReading
from edge_ocr.publish.history.table import csv_chunks
from edge_ocr.publish.history_writer import HistoryWriter
from edge_ocr.publish.sink import REALLY_USED, Sighting
from tests.support.web_rig import POLYGON, Script, settled, sign
from tools.trials.mosquitto import wait_until

WATER = Region("water", (20, 20, 500, 100), unit="m³", decimals=2)
MB = 1_000_000
WRITER = """
import itertools, os, sys
from pathlib import Path
from edge_ocr.publish.history.store import *
store, region = HistoryStore(Path(sys.argv[1]), 1_000_000), Region("water", (0, 0, 9, 9), unit="L")
for number in itertools.count():
    crop = StoredCrop(os.urandom(9000), ())
    store.add(StoredReading(number, None, region, "settled", str(number), str(number)), crop)
    store.commit()
    print(number, flush=True)
"""


def record(number, kind="settled", region=WATER, text=None):
    value = f"{number}.00" if kind != "rejected" else None
    return StoredReading(1.7e9 + number, None, region, kind, text or f"{number}00", value, 0.9)


def on_disk(folder):
    return sum(path.stat().st_size for path in folder.iterdir())


def test_a_stored_crop_can_be_read_again(tmp_path, reader):
    store = HistoryStore(tmp_path / "h", MB)
    with Script(HistoryWriter(store), frame=sign("0012345"), regions=(WATER,)) as host:
        host.show(replace(settled("0012345", region="water"), value="123.45"))
        host.show(replace(settled("0012", region="water"), type="rejected", reason="too low"))
    with closing(HistoryStore(tmp_path / "h", MB)) as store:
        rejected, good = store.readings()
        assert (rejected["reason"], good["value"], good["unit"]) == ("too low", "123.45", "m³")
        assert reader.read(store.crop(good["id"]).jpeg).text == "0012345"
        assert [value.value for value in store.last_values([WATER])] == ["123.45"]
        assert store.last_values([replace(WATER, decimals=3)]) == []


def test_crops_go_before_numbers_and_the_last_value_never_does(tmp_path):
    with closing(HistoryStore(tmp_path / "h", MB)) as store:
        store.add(record(0, region=(gas := replace(WATER, name="gas"))), None)
        for number in range(1, 7000):
            store.add(record(number), StoredCrop(os.urandom(8000), POLYGON) if number % 20 == 0 else None)
            if number % 100 == 0:
                store.commit()
                assert on_disk(tmp_path) <= MB
        kept = store.readings(limit=10**6)
        assert 2000 < len(kept) < 6999 and 10 < sum(row["crop"] for row in kept) < len(kept) / 20
        assert store.crop(6981) and [value.value for value in store.last_values([gas])] == ["0.00"]


def test_a_lowered_limit_shrinks_the_file(tmp_path):
    with closing(HistoryStore(tmp_path / "h", 9 * MB)) as store:
        for number in range(300):
            store.add(record(number), StoredCrop(os.urandom(9000), POLYGON))
        store.commit()
    with closing(HistoryStore(tmp_path / "h", MB)) as store:
        assert on_disk(tmp_path) <= MB and len(store.readings(limit=999)) == 300


def test_the_file_is_whole_after_kill_9(tmp_path):
    dice = random.Random(1)
    for _ in range(3):
        with subprocess.Popen([sys.executable, "-c", WRITER, tmp_path / "h"], stdout=subprocess.PIPE) as writer:
            committed = [int(writer.stdout.readline()) for _ in range(dice.randint(60, 160))][-1]
            time.sleep(dice.random() / 100)
            writer.kill()
        with closing(sqlite3.connect(tmp_path / "h")) as database:
            assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
            newest = "SELECT value FROM reading JOIN crop ON reading = id ORDER BY id DESC LIMIT 1"
            (latest,) = database.execute("SELECT value FROM latest").fetchone()
            assert database.execute(newest).fetchone() == (latest,) and int(latest) >= committed


def test_a_display_that_keeps_changing_is_written_in_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "COMMIT_BURST", 3)
    monkeypatch.setattr(history, "COMMIT_EVERY_S", 1e6)
    store, commits = HistoryStore(tmp_path / "h", 9 * MB), []
    monkeypatch.setattr(store, "commit", lambda commit=store.commit: commits.append(commit()))
    with Script(HistoryWriter(store)) as host:
        for number in range(1, 21):
            host.show(settled(str(number)))
            wait_until(lambda number=number: store.changes == number)
    with closing(HistoryStore(tmp_path / "h", 9 * MB)) as store:
        assert (len(commits), len(store.readings())) == (4, 20)


def test_readings_wait_for_a_full_disk_and_are_then_kept_once_each(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "RETRY_S", 0.05)
    store, limits = HistoryStore(tmp_path / "h", 9 * MB), resource.getrlimit(resource.RLIMIT_FSIZE)
    with Script(HistoryWriter(store)) as host:
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
        try:
            host.show(settled("1"), settled("2"))
            wait_until(lambda: host.said("write_failed"))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        with closing(sqlite3.connect(tmp_path / "h")) as other:
            wait_until(lambda: other.execute("SELECT count(*) FROM reading").fetchone() == (2,))
        host.show(settled("3"))
    with closing(HistoryStore(tmp_path / "h", 9 * MB)) as store:
        assert [reading["text"] for reading in store.readings(after=0)] == ["1", "2", "3"]


def test_other_files_are_refused_and_left_alone(tmp_path):
    (tmp_path / "notes").write_text("my notes " * 99)
    HistoryStore(tmp_path / "later", MB).close()
    for name, statement in (("other", "CREATE TABLE mine (a)"), ("later", "PRAGMA user_version = 2")):
        with closing(sqlite3.connect(tmp_path / name)) as database:
            database.execute(statement)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    causes = {"notes": "not a database", "other": "not an edge-ocr history", "later": "version 2", "no/h": "unable"}
    for name, cause in causes.items():
        with pytest.raises(Error, match=f"{name}: .*{cause}"):
            HistoryStore(tmp_path / name, MB)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_csv_holds_no_formula():
    texts = ["=1+1", "+A1", "-A1", "@SUM(1)", " =1", "\t1", "＝1", "-1+1", "-4.2", 'a;=1,"b"\n=2', "0012"]
    with closing(HistoryStore(None, MB)) as store:
        for number, text in enumerate(texts):
            store.add(record(number, text=text), None)
        rows = list(csv.DictReader(io.StringIO(b"".join(csv_chunks(store)).decode("utf-8-sig"))))
    assert [row["text"] for row in rows] == [f"'{text}" for text in texts[:8]] + texts[8:]
    assert rows[0]["time"].startswith("2023-11-1") and rows[0]["unit"] == "m³"


def test_a_chart_gets_a_bounded_number_of_good_values_and_the_one_before():
    with closing(HistoryStore(None, MB)) as store:
        for number in range(1000):
            store.add(record(number, "rejected" if number == 999 else "settled"), None)
        values = [value for _, value in store.series("water", 1.7e9 + 500, 1.7e9 + 1000, 50)]
    assert (values[0], values[-1], len(values)) == ("499.00", "998.00", 51)


def test_a_chart_leaves_out_values_of_another_scale():
    with closing(HistoryStore(None, MB)) as store:
        for number, region in enumerate((replace(WATER, decimals=None), replace(WATER, unit="L"), WATER, WATER)):
            store.add(record(number, region=region), None)
        assert [value for _, value in store.series("water", 0, 1.8e9, 50)] == ["2.00", "3.00"]


def test_the_docs_name_every_table_and_column():
    guide = (Path(__file__).parents[2] / "docs/live-page.md").read_text()
    with closing(HistoryStore(None, MB)) as store:
        store.add(record(1), None)
        assert all(f"`{name}`" in guide for name in ("reading", "latest", "seen", *store.readings()[0]))


def filled(path, count=300):
    with closing(HistoryStore(path, 9 * MB)) as store:
        for number in range(count):
            store.add(record(number), StoredCrop(bytes(900), POLYGON))
        store.commit()
    return path.read_bytes()


@pytest.mark.parametrize("seed", range(40))
def test_whatever_is_damaged_the_history_opens_and_stores_again(tmp_path, seed):
    dice, data = random.Random(seed), bytearray(filled(path := tmp_path / "h"))
    start = 4096 * (seed // 3 if seed < 30 else dice.randrange(len(data) // 4096))
    if seed % 10 == 9:
        del data[start + 100 :]
    else:
        data[start : start + 4096] = (bytes(4096), b"\xff" * 4096, dice.randbytes(4096))[seed % 3]
    path.write_bytes(data)
    with closing(HistoryStore(path, 9 * MB)) as store:
        assert [value.value for value in store.last_values([WATER])] in ([], ["299.00"])
        with suppress(DamagedError):  # once: by then the file has been set aside
            store.series("water", 0, 1.8e9, 50), store.add(record(400), StoredCrop(b"jpeg", POLYGON))
        store.add(record(500), None)
        store.commit()
        assert (tmp_path / "h.damaged").exists() == bool(store.news)
    with closing(HistoryStore(path, 9 * MB)) as store:
        assert [value.value for value in store.last_values([WATER])] == ["500.00"]


def test_damage_that_shows_later_keeps_the_last_value_and_the_reading_that_met_it(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "RETRY_S", 0.05)
    data = bytearray(filled(path := tmp_path / "h"))
    with closing(sqlite3.connect(path)) as database:
        (page,) = database.execute("SELECT rootpage FROM sqlite_master WHERE name = 'reading'").fetchone()
    data[4096 * (page - 1) : 4096 * page] = bytes(4096)
    path.write_bytes(data)
    with Script(HistoryWriter(HistoryStore(path, 9 * MB))) as host:
        host.show(settled("new"))
        wait_until(lambda: host.show() or host.said("set_aside"))
    with closing(HistoryStore(path, 9 * MB)) as store:
        assert [reading["text"] for reading in store.readings()] == ["new"]
        assert [value.value for value in store.last_values([WATER])] == ["299.00"]


def test_a_history_that_starts_on_a_full_disk_says_so_and_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(history, "RETRY_S", 0.05)
    filled(path := tmp_path / "h", 3)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        with Script(HistoryWriter(store := HistoryStore(path, 9 * MB)), regions=(WATER,)) as host:
            host.show(replace(settled("700", region="water"), value="7.00"))
            wait_until(store.readings)
            assert host.said("write_failed") and not host.said("write_resumed")
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
            wait_until(lambda: host.said("write_resumed"))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    with closing(HistoryStore(path, 9 * MB)) as store:
        assert [reading["value"] for reading in store.readings(after=0)] == ["0.00", "1.00", "2.00", "7.00"]
        assert [value.value for value in store.last_values([WATER])] == ["7.00"]


def test_it_keeps_when_a_value_was_last_seen_also_in_a_file_of_the_last_release(tmp_path):
    filled(path := tmp_path / "h", 3)
    with closing(sqlite3.connect(path)) as database:
        database.execute("DROP TABLE seen")
    with Script(HistoryWriter(HistoryStore(path, MB)), regions=(WATER,)) as host:
        host.show(meters={"water": SimpleNamespace(seen_s=70.0, learnt={"rate": 2})}, time=100.0, unix_time=1.8e9)
    with closing(HistoryStore(path, MB)) as store:
        assert store.sightings() == {"water": Sighting(1.8e9 - 30, {"rate": 2})} and len(store.readings()) == 3
        assert [value.time for value in store.last_values([WATER])] == [1.7e9 + 2]


@pytest.mark.parametrize(
    ("readings", "chart", "used"),
    [
        ("100 101 901 902 set:102 104", "100 101 102 104", 4),
        ("100 101 901 noted:102", "100 101 102", 2),
        ("20 set:120 121", "20 120 121", 1),
        ("20 used:120 121", "20 120 121", 101),
        ("10 50 100 set:11 set:101", "10 50 100 11 101", 90),
        ("998 999 set:0 3", "998 999 0 3", 4),
        ("998 999 1 3", "998 999 1 3", 3),
    ],
    ids=["spike", "recovery", "wrong first value", "really used", "typo", "new meter", "rollover"],
)
def test_a_correction_mends_the_chart_and_the_use(readings, chart, used):
    kinds = {"": ("settled", None), "set": ("set", None), "used": ("set", REALLY_USED), "noted": ("settled", "why")}
    with closing(HistoryStore(None, MB)) as store:
        for step, (name, _, value) in enumerate(reading.rpartition(":") for reading in readings.split()):
            store.add(StoredReading(step, None, WATER, kinds[name][0], value, value, reason=kinds[name][1]), None)
        assert [value for _, value in store.series("water", 0, 9, 50, increasing=True)] == chart.split()
        assert store.used("water", 0) == used


def test_a_reading_can_be_taken_out_and_put_back():
    with closing(HistoryStore(None, MB)) as store:
        for number in (1, 800, 2, 900):
            store.add(replace(record(number), time=store.changes), None)
        assert store.withdraw(2, True) is None and store.withdraw(4, True) == ("water", "2.00")
        assert (store.used("water", 0), len(store.series("water", 0, 9, 50)), len(store.readings())) == (1, 2, 4)
        assert store.withdraw(4, False) == ("water", "900.00") and store.readings()[0]["type"] == "settled"


def test_history_and_last_value_follow_a_new_name_and_a_new_spelling():
    gas = replace(WATER, name="gas")
    with closing(HistoryStore(None, MB)) as store:
        for number, region in enumerate((WATER, gas, replace(WATER, unit="m3"))):
            store.add(record(number, region=region), None)
        store.rename({"water": "gas", "gas": "water"})
        assert [value for _, value in store.series("gas", 0, 1.8e9, 50)] == ["0.00", "2.00"]
        assert {value.region: value.value for value in store.last_values([WATER, gas])} == {
            "gas": "2.00",
            "water": "1.00",
        }
