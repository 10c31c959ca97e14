"""Log the region named "reading" as CSV, with asyncio. Run it beside `edge-ocr watch --config configs/meter.toml`."""

import asyncio
import csv
import sys
from datetime import UTC, datetime

from edge_ocr.client import listen_async


async def main():
    table = csv.writer(sys.stdout, lineterminator="\n")
    async for event in listen_async():
        if event.type == "rejected":
            print(f"refused {event.text!r}: {event.reason}", file=sys.stderr)
        readings = [event] if event.type == "settled" else [line for line in event.lines if line.settled]
        for reading in readings:
            if reading.region == "reading":
                # The value stays text: a float would lose the zeros of 0611.030.
                table.writerow([datetime.now(UTC).isoformat(timespec="seconds"), reading.text])
                sys.stdout.flush()


asyncio.run(main())
