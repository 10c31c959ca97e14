"""The queries behind a meter's chart: its good values over time, and how much was used.

A *correction* is a value that the owner set, or that the stream accepted with a note. On a counter it may show that
the values just before it were too high. Such a *spike* is left out here, and its rows stay as they are, so taking a
mistyped correction out again brings them back.
"""

import sqlite3

from edge_ocr.publish.values import REALLY_USED

# The good values of :region, in its present unit and decimals.
_GOOD = """
    FROM reading JOIN latest USING (region)
    WHERE region = :region AND type IN ('settled', 'set') AND reading.value IS NOT NULL
    AND (reading.unit IS latest.unit OR standard_unit(reading.unit) IS standard_unit(latest.unit))
    AND reading.decimals IS latest.decimals
"""
_NUMBER = "CAST(reading.value AS REAL)"
_MAX_CORRECTIONS = 100


def last_value(database: sqlite3.Connection, region: str) -> str | None:
    """Give the value of a region's last good reading."""
    row = database.execute(f"SELECT reading.value {_GOOD} ORDER BY id DESC LIMIT 1", {"region": region}).fetchone()
    return row and row[0]


def _spikes(database: sqlite3.Connection, region: str) -> list[tuple[int, int]]:
    """List each spike as the ids of the good reading before it and of the correction after it."""
    corrections = f"SELECT id, {_NUMBER} {_GOOD} AND (type = 'set' OR reason IS NOT NULL) ORDER BY id DESC"
    spikes = []
    for number, value in database.execute(f"{corrections} LIMIT {_MAX_CORRECTIONS}", {"region": region}).fetchall():
        asked = {"region": region, "id": number, "value": value}
        if database.execute(f"SELECT type {_GOOD} AND id > :id ORDER BY id LIMIT 1", asked).fetchone() == ("set",):
            continue  # it was itself corrected at once
        earlier = f"SELECT id {_GOOD} AND id < :id {{}} ORDER BY id DESC LIMIT 1"
        last, foot = (
            database.execute(earlier.format(test), asked).fetchone() for test in ("", f"AND {_NUMBER} <= :value")
        )
        if foot is not None and foot != last:
            spikes.append((foot[0], number))
    return spikes


def _without(spikes: list[tuple[int, int]]) -> str:
    return _GOOD + "".join(f" AND id NOT BETWEEN {foot + 1} AND {end - 1}" for foot, end in spikes)


def series(
    database: sqlite3.Connection, region: str, since: float, until: float, points: int, increasing: bool
) -> list[tuple[float, str]]:
    """Give (Unix time, value) of a region's good values: one to start from, and about `points` after `since`."""
    good = _without(_spikes(database, region) if increasing else [])
    first = database.execute(f"SELECT id, reading.time {good} ORDER BY id LIMIT 1", {"region": region}).fetchone()
    if first is None:
        return []
    interval = "CAST((reading.time - :since) / :step AS INTEGER)"
    group = f"CASE WHEN id = :first OR reading.time < :since THEN -1 ELSE {interval} END"
    query = f"SELECT reading.time, reading.value, max(id) {good} GROUP BY {group} ORDER BY 1"
    step_s = max(until - max(since, first[1]), 1.0) / points
    values = {"region": region, "first": first[0], "since": since, "step": step_s}
    return [row[:2] for row in database.execute(query, values)]


def used(database: sqlite3.Connection, region: str, since: float) -> float:
    """Add up a counter's steps since a Unix time. A step down is a correction or a rollover, and counts as none.

    Nor does a step to a value that the owner set count, unless it passes under a spike or was really used.
    """
    spikes = _spikes(database, region)
    step = f"{_NUMBER} - lag({_NUMBER}) OVER (ORDER BY id) AS step"
    steps = f"SELECT id, type, reason, reading.time, {step} {_without(spikes)}"
    counts = f"type != 'set' OR reason = :used OR id IN ({', '.join(str(end) for _, end in spikes)})"
    query = f"SELECT total(step) FROM ({steps}) WHERE time >= :since AND step > 0 AND ({counts})"
    return database.execute(query, {"region": region, "since": since, "used": REALLY_USED}).fetchone()[0]
