"""Make the files of one release with that release's own code. They are never made again, or edited.

cd CHECKOUT_OF_THE_RELEASE && PYTHONPATH=. python THIS_FILE OUTPUT_FOLDER
"""

import argparse
import dataclasses
import inspect
import json
import pkgutil
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edge_ocr

FONT = "/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf"
WORDS = {"Zorblatt": 30, "quendle": 5, "Жмурбик": 2, "naïvely": 1}
COMMANDS = "read watch listen scan teach find dict eval doctor".split()
# What the docs name, besides `edge_ocr.__all__`.
FUNCTIONS = "client:listen client:listen_async export:export_page capture.demo:demo_frames".split()
MEMBERS = {
    "Reader": "read variant",
    "Stream": "feed page tracks regions region_polygons set_regions reset",
    "Page": "text",
    "Event": "lines to_dict to_json from_dict",
}


def parameters(function):
    """Each parameter's name, kind and whether it is optional."""
    found = inspect.signature(function).parameters.values()
    return [f"{one.name} {one.kind.name} {'required' if one.default is one.empty else 'optional'}" for one in found]


def flags(command):
    parser = argparse.ArgumentParser()
    pkgutil.resolve_name(f"edge_ocr.cli.{command}:add_arguments")(parser)
    parsers = [
        parser,
        *(sub for one in parser._actions if isinstance(one.choices, dict) for sub in one.choices.values()),
    ]
    actions = [action for one in parsers for action in getattr(one, "_actions", ())]
    return sorted({flag for action in actions for flag in action.option_strings})


def interface():
    names = [f"edge_ocr:{name}" for name in edge_ocr.__all__] + [f"edge_ocr.{name}" for name in FUNCTIONS]
    members = [f"edge_ocr:{owner}.{name}" for owner, listed in MEMBERS.items() for name in listed.split()]
    calls = {}
    for name in names + members:
        try:
            calls[name] = parameters(pkgutil.resolve_name(name))
        except (AttributeError, TypeError, ValueError):  # an attribute, a property or an exception
            calls[name] = None
    return {"calls": calls, "flags": {command: flags(command) for command in COMMANDS}}


def run(*arguments):
    subprocess.run([sys.executable, "-m", "edge_ocr", *map(str, arguments)], check=True)


def record_events(scratch):
    """What a client hears of the demo, with one line of each shape."""
    config = scratch / "watch.toml"
    config.write_text("[[region]]\nname = 'order'\nbox = [60, 140, 500, 210]\nmax = 4220")
    command = [sys.executable, "-m", "edge_ocr", "watch", "demo", "--quiet", "--config", config]
    with subprocess.Popen([*command, "--socket", scratch / "socket"]), socket.socket(socket.AF_UNIX) as client:
        while client.connect_ex(str(scratch / "socket")):
            time.sleep(0.05)
        client.sendall(b'{"positions": true}\n')
        shapes = {}
        for line in client.makefile(encoding="utf-8"):
            message = json.loads(line)
            shapes.setdefault((message["type"], *message, bool(message.get("lines"))), line)
    return "".join(shapes.values())


def main(folder, scratch):
    (folder / "interface.json").write_text(json.dumps(interface(), indent=1) + "\n")
    settings = dataclasses.asdict(pkgutil.resolve_name("edge_ocr.config:load_config")(folder / "config.toml"))
    text = json.dumps(settings, indent=1, default=lambda path: f"./{path.relative_to(folder)}")
    (folder / "config.json").write_text(text + "\n")
    (scratch / "words.txt").write_text("".join(f"{word}\t{count}\n" for word, count in WORDS.items()), encoding="utf-8")
    run("dict", "build", scratch / "words.txt", "-o", folder / "words.dict")
    run("teach", "--font", FONT, "--chars", "147", "-o", folder / "digits.face", "--sheet", scratch / "sheet.png")
    (folder / "model").mkdir(exist_ok=True)
    shutil.copyfile(Path(edge_ocr.__file__).parent / "data/neural/reader.onnx", folder / "model/reader.onnx")
    (folder / "events.jsonl").write_text(record_events(scratch), encoding="utf-8")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1]).resolve(), Path(temporary))
