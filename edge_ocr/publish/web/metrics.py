"""The loop's figures in Prometheus's text format. No recognised text appears in them."""

from edge_ocr import __version__
from edge_ocr.publish.sink import Statistics, View

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
# Listed from the start, because a rate cannot see the step by which a series first appears.
_EVENT_TYPES = ("added", "changed", "settled", "rejected", "removed")


def as_prometheus(statistics: Statistics, view: View, viewers: int) -> str:
    settled = sum(line.settled for line in view.all_tracks)
    unsure = len(view.all_tracks) - settled
    events = dict.fromkeys(_EVENT_TYPES, 0) | dict(statistics.events)
    families: list[tuple[str, str, float | dict[str, int]]] = [
        ("build_info", "The release.", {f'version="{__version__}"': 1}),
        (
            "healthy",
            "1 while frames arrive and no meter is stale.",
            int(not (statistics.problem or view.stale_regions)),
        ),
        ("stale_regions", "Regions that have had no good reading for too long.", len(view.stale_regions)),
        ("uptime_seconds", "Time since the start.", statistics.uptime_s),
        ("frames_per_second", "Frames read, over the last second or so.", statistics.fps),
        ("cpu_ratio", "Cores in use, over the last second or so.", statistics.cpu_percent / 100),
        ("memory_bytes", "Resident memory.", statistics.memory_bytes),
        ("lines", "Lines in view.", {'state="settled"': settled, 'state="unsure"': unsure}),
        ("viewers", "Open pages.", viewers),
        ("frames_total", "Frames read.", statistics.frames),
        ("frames_skipped_total", "Frames passed over for a newer one.", statistics.frames_skipped),
        ("camera_losses_total", "Times that the camera was lost.", statistics.camera_losses),
        ("dropped_total", "Events that a publisher could not deliver.", statistics.dropped),
        ("events_total", "Events, by type.", {f'type="{kind}"': count for kind, count in events.items()}),
    ]
    return "".join(_family(f"edge_ocr_{name}", meaning, values) for name, meaning, values in families)


def _family(name: str, meaning: str, values: float | dict[str, int]) -> str:
    head = f"# HELP {name} {meaning}\n# TYPE {name} {'counter' if name.endswith('_total') else 'gauge'}\n"
    if isinstance(values, dict):
        return head + "".join(f"{name}{{{label}}} {value}\n" for label, value in values.items())
    return f"{head}{name} {round(values, 4)}\n"
