"""Hand each new line to a speech or translation program: `python speak.py SOURCE COMMAND...`.

Try `python speak.py demo espeak-ng`, or `say` on macOS. It needs no socket, so it suits Windows too.
"""

import subprocess
import sys

import edge_ocr

source, *command = sys.argv[1:]

# Frames are read in a thread, and events wait in order while the program speaks.
for event in edge_ocr.watch(source):
    if event.type == "settled":
        # The text goes to standard input. As an argument, a line such as "-w file" would be taken for an option.
        subprocess.run(command, input=f"{event.text}\n", encoding="utf-8", check=True)
