"""Log every meter's value as CSV, with asyncio. Run it beside the watch that docs/meters.md sets up."""

import asyncio
import csv
import sys
from datetime import UTC, datetime

from edge_ocr.client import listen_async


async def main():
    table = csv.writer(sys.stdout, lineterminator="\n")
    async for event in listen_async(catch_up=True):
        if event.type == "rejected":
            print(f"rejected {event.text!r}: {event.reason}", file=sys.stderr)
        elif event.type == "settled" and event.value is not None:
            # The value stays text: a float would lose the last zero of 611.030.
            table.writerow([datetime.now(UTC).isoformat(timespec="seconds"), event.region, event.value])
            sys.stdout.flush()


asyncio.run(main())
