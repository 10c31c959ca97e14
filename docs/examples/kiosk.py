"""Greet each order number once. Try it beside `edge-ocr watch demo --realtime --loop`."""

import re

from edge_ocr.client import listen

last_order = None

# With `catch_up`, a restart of either side misses no ticket that is in view.
for event in listen(catch_up=True):
    if event.type == "settled" and re.fullmatch(r"\d{3,6}", event.text) and event.text != last_order:
        last_order = event.text
        print(f"Order {event.text} is ready", flush=True)
