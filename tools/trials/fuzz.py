"""Feed seeded mutations of good input to our parsers, under caps on memory and on CPU time.

    python -m tools.trials.fuzz [--rounds N] [--seed N] [face|mjpeg|login|socket|config|labels]...

A parser may refuse its input with an `edge_ocr.Error`. Any other exception, or a passed cap, is a failure, which is
printed with the seed that repeats it.
"""

import argparse
import json
import logging
import random
import resource
import signal
import socket
import struct
import tempfile
import warnings
import zlib
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

import cv2
import numpy as np

from edge_ocr import Error
from edge_ocr.apps.labels import labelled_pictures
from edge_ocr.capture.login import authorization, parse_challenges
from edge_ocr.capture.mjpeg import decode_jpeg, split_jpegs
from edge_ocr.publish.unix import _Client
from edge_ocr.recognize.glyph.face import load_face
from edge_ocr.settings.config import load_config

ROUND_CPU_S = 2.0
EXTRA_MEMORY_BYTES = 600 << 20
_RELEASED = Path(__file__).parents[2] / "tests/released/0.1.0"
_FACE_MAGIC = b"edge-ocr face\n"
_SPLICES = [
    *(b"\xff\xd8\xff", b"\xff\xd9", b"\xff\xff", b"\0\0", b"\x7f\xff", b"\x1f\xff", b"\n", b"\xc3", b"\\ud800"),
    *(bytes([sign]) for sign in b"\"'[]{},:=-\\#"),
    *(b"1e999", b"NaN", b"null", b"true", b"9" * 5000, b"[" * 5000, b'"\\' * 5000, "“".encode() * 20_000),
]


def mutate(data: bytes, dice: random.Random) -> bytes:
    """Change, insert, drop or repeat bytes in a few places, more often near the start, where the headers are."""
    changed = bytearray(data)
    for _ in range(dice.choice((1, 1, 2, 4, 16))):
        at = dice.randrange(min(len(changed), dice.choice((200, 700, len(changed)))) + 1)
        splice = dice.choice([dice.randbytes(1), dice.choice(_SPLICES), b"", changed[at : at + 40] * 3])
        changed[at : at + dice.choice((0, len(splice), len(splice), 1, 30))] = splice
    return bytes(changed[: dice.randrange(len(changed) + 1)] if dice.random() < 0.1 else changed)


def fuzz_face(dice: random.Random, folder: Path) -> None:
    """Fuzz a face file. Its checksum is mended, or nothing would get past it."""
    stored = (_RELEASED / "digits.face").read_bytes()
    payload = zlib.compress(mutate(zlib.decompress(stored[len(_FACE_MAGIC) + 12 :]), dice), 0)
    (folder / "a.face").write_bytes(_FACE_MAGIC + struct.pack("<III", 1, len(payload), zlib.crc32(payload)) + payload)
    face = load_face(folder / "a.face")
    assert face.only(np.arange(len(face.classes)) == 0).pictures(face.classes[0][0], 16).shape[1:] == (32, 32)


def fuzz_mjpeg(dice: random.Random, folder: Path) -> None:
    pixels = np.random.default_rng(0).integers(0, 256, (24, 32, 3), np.uint8)
    good = cv2.imencode(".jpg", pixels, [cv2.IMWRITE_JPEG_PROGRESSIVE, dice.randrange(2)])[1].tobytes()
    data, step = mutate(good, dice) + b"\r\n--frame\r\n\r\n" + good, dice.choice((7, 500, 1 << 16))
    for picture in split_jpegs(data[at : at + step] for at in range(0, len(data), step)):
        frame = decode_jpeg(picture, colour=dice.random() < 0.5)
        assert frame is None or frame.dtype == np.uint8


def fuzz_login(dice: random.Random, folder: Path) -> None:
    header = mutate(b'Basic realm="a", Digest realm="a\\"b", nonce="n", qop="auth", algorithm=SHA-256-sess', dice)
    answer = authorization(parse_challenges([header.decode("latin-1")]), "mé", "пароль", "/")
    assert answer is None or answer.encode("latin-1")


def fuzz_socket(dice: random.Random, folder: Path) -> None:
    """Whatever came before it, a good request on a line of its own is obeyed."""
    ours, theirs = socket.socketpair()
    with closing(ours), closing(theirs):
        client = _Client(ours)
        theirs.sendall(mutate(b'{"positions": false}\n' * 3, dice)[:50_000] + b'\n{"positions": true}\n')
        with suppress(BlockingIOError):
            while True:
                client.read(0)
        assert client.wants_positions


def fuzz_config(dice: random.Random, folder: Path) -> None:
    tables = (_RELEASED / "config.toml").read_bytes().split(b"\n\n")
    (folder / "a.toml").write_bytes(mutate(dice.choice(tables), dice))
    load_config(folder / "a.toml")


def fuzz_labels(dice: random.Random, folder: Path) -> None:
    rows = json.dumps([{"file": "a.png", "text": "1,5"}] * 2)
    name, good = dice.choice([("labels.json", rows), ("labels.csv", 'file;text\na.png;"1;5"\nb.png;2\n')])
    (own := folder / name.replace(".", "-")).mkdir(exist_ok=True)
    (own / "a.png").touch()
    (own / name).write_bytes(mutate(good.encode(), dice))
    labelled_pictures(own)


TARGETS: dict[str, Callable[[random.Random, Path], None]] = {
    name.removeprefix("fuzz_"): function for name, function in list(globals().items()) if name.startswith("fuzz_")
}


class TooSlow(BaseException):
    """Not an `Exception`, so that no parser can take it for damage."""


def _too_slow(*_: object) -> None:
    raise TooSlow(f"over {ROUND_CPU_S} s of CPU")


def run(name: str, seeds: range, folder: Path) -> int:
    """Return how many rounds failed."""
    refused = failed = 0
    for seed in seeds:
        signal.setitimer(signal.ITIMER_PROF, ROUND_CPU_S)
        try:
            TARGETS[name](random.Random(seed), folder)
        except Error:
            refused += 1
        except (Exception, TooSlow) as error:
            failed += 1
            print(f"{name}, seed {seed}: {type(error).__name__}: {str(error)[:200]}")
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    print(f"{name}: {len(seeds) - refused - failed} taken, {refused} refused, {failed} failed", flush=True)
    return failed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("targets", nargs="*", metavar="TARGET")
    parser.add_argument("--rounds", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=0, help="that of the first round")
    args = parser.parse_args()
    mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (mapped + EXTRA_MEMORY_BYTES,) * 2)
    signal.signal(signal.SIGPROF, _too_slow)
    warnings.simplefilter("error", RuntimeWarning)  # it would be a second line on stderr
    logging.getLogger("edge_ocr").setLevel(logging.ERROR)  # mutated text is seldom Unicode, as it warns
    with tempfile.TemporaryDirectory() as folder:
        seeds = range(args.seed, args.seed + args.rounds)
        return int(sum(run(name, seeds, Path(folder)) for name in args.targets or TARGETS) > 0)


if __name__ == "__main__":
    raise SystemExit(main())
