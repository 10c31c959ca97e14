"""What each region shows, as one text. The text files and `/overlay?region=NAME` both give it."""

from collections.abc import Sequence

from edge_ocr.common.events import Event
from edge_ocr.publish.sink import View


class RegionTexts:
    """Keeps each region's settled lines, in reading order, or a meter's value.

    A text stays while its region is hidden or unreadable, so that a player who walks past a scoreboard does not blank
    the score. It is emptied when the region goes stale. One thread calls `follow`, and any may call `present`.
    """

    def __init__(self) -> None:
        self._joined: dict[str, str] = {}

    def follow(self, events: Sequence[Event], view: View) -> None:
        """Take one frame's events, and the view of its camera."""
        for name in {event.region for event in events if event.region and event.type in ("settled", "removed")}:
            lines = [line for line in view.tracks if line.region == name and line.settled and line.phase != "missing"]
            if len(lines) > 1:
                from edge_ocr.export.order import polygon_order  # it loads every export format

                lines = [lines[index] for index in polygon_order([line.polygon for line in lines])]
            if lines:
                self._joined[name] = "\n".join(line.text for line in lines)

    def present(self, view: View) -> dict[str, str]:
        """Give the text of every region, of all cameras, by name."""
        texts, stale = {region.name: "" for region in view.all_regions}, view.stale_regions
        for value in view.values:
            if value.region is not None and value.region in texts and value.region not in stale:
                texts[value.region] = value.value or self._joined.get(value.region, value.text)
        return texts
