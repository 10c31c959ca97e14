"""Greet each order number once. Try it beside `edge-ocr watch demo --realtime --loop`."""

import re

from edge_ocr.client import listen

last_order = None

for event in listen():
    # `hello` lists what settled before we connected, so a restart of either side misses no ticket that is in view.
    if event.type == "hello":
        texts = [line.text for line in event.lines if line.settled]
    elif event.type == "settled":
        texts = [event.text]
    else:
        continue
    for text in texts:
        if re.fullmatch(r"\d{3,6}", text) and text != last_order:
            last_order = text
            print(f"Order {text} is ready", flush=True)
