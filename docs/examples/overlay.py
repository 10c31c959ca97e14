"""Draw the text in the terminal, where the camera sees it. Try it beside `edge-ocr watch demo --realtime --loop`."""

import shutil

from edge_ocr.client import listen

CLEAR, GREEN, DIM, PLAIN = "\x1b[2J", "\x1b[1;32m", "\x1b[2m", "\x1b[0m"

for event in listen(positions=True):
    if event.type == "positions":
        columns, rows = shutil.get_terminal_size()
        screen = CLEAR
        for line in event.lines:
            x, y = line.polygon[0]  # where the line starts, in pixels of the frame
            column = 1 + int(columns * max(x, 0) / event.details["width"])
            row = 1 + int(rows * max(y, 0) / event.details["height"])
            screen += f"\x1b[{row};{column}H{GREEN if line.settled else DIM}{line.text}{PLAIN}"
        print(f"{screen}\x1b[H", flush=True)
