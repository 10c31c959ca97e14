"""One HTML file that shows the worst cases. It holds its pictures and runs no script."""

import base64
from collections.abc import Iterator, Sequence

import cv2
from rapidfuzz.distance import Levenshtein

from edge_ocr.apps.evaluate import clips
from edge_ocr.apps.evaluate.measure import PictureCase, summary, table, worst
from edge_ocr.capture.pictures import load_picture
from edge_ocr.common.errors import Error
from edge_ocr.export.sheet import escaped

_PICTURE_PX = 1100
_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>edge-ocr eval</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; margin: 2rem auto; max-width: 80rem; padding: 0 1rem; color: #1b1b1b }
th { text-align: left; padding-right: 2rem; font-weight: 600 }
section { border-top: 1px solid #bbb; margin-top: 2rem }
section div { display: grid; grid-template-columns: repeat(auto-fit, minmax(18rem, 1fr)); gap: 1.5rem }
h2 { font-size: 1.1rem } h2, dd { overflow-wrap: anywhere } h2 span { font-weight: 400; color: #555 }
img { max-width: 100%; max-height: 40rem; border: 1px solid #bbb }
dl, dd { margin: 0 } dt { font-weight: 600 } dd { font-family: monospace; white-space: pre-wrap; margin-bottom: 1rem }
del { background: #cfe5ff; text-decoration: underline } ins { background: #ffd9b0; text-decoration: underline }
</style></head><body>
"""


def _marked(case: PictureCase) -> tuple[str, str]:
    """Return the label and the reading as HTML, with the characters that differ marked."""
    truth, text = [], []
    for step in Levenshtein.opcodes(case.truth, case.text):
        lost, added = (
            escaped(case.truth[step.src_start : step.src_end]),
            escaped(case.text[step.dest_start : step.dest_end]),
        )
        truth.append(f"<del>{lost}</del>" if lost and step.tag != "equal" else lost)
        text.append(f"<ins>{added}</ins>" if added and step.tag != "equal" else added)
    return "".join(truth) or "<i>no text</i>", "".join(text) or "<i>no text</i>"


def _picture(case: PictureCase) -> str:
    try:
        pixels = load_picture(case.path, min_pixels=_PICTURE_PX**2 // 2).pixels
    except Error as error:
        return f"<p>{escaped(str(error))}</p>"
    zoom = min(1, _PICTURE_PX / max(pixels.shape[:2]))
    size = [max(1, round(side * zoom)) for side in pixels.shape[1::-1]]
    jpeg = cv2.imencode(".jpg", cv2.resize(pixels, size, interpolation=cv2.INTER_AREA), [cv2.IMWRITE_JPEG_QUALITY, 80])
    data = base64.b64encode(jpeg[1].tobytes()).decode()
    return f'<img alt="{escaped(case.path.name)}" src="data:image/jpeg;base64,{data}">'


def _table(rows: Sequence[tuple[str, str]]) -> str:
    return "<table>" + "".join(f"<tr><th>{name}</th><td>{value}</td></tr>" for name, value in rows) + "</table>\n"


def _clip_chunks(cases: Sequence[clips.ClipCase], count: int) -> Iterator[str]:
    yield _table(clips.table(clips.summary(cases)))
    for case in clips.worst(cases, count):
        settled = "\n".join(f"{time_s:7.2f} s  {escaped(text)}" for time_s, text in case.settled)
        must = "\n".join(map(escaped, case.label.must))
        faults = "".join(f"<dt>{name.capitalize()}</dt><dd>{escaped(words)}</dd>" for name, words in case.faults())
        yield f"<section><h2>{escaped(case.path.name)} <span>{case.score:.1%} word F1</span></h2>\n<div>"
        yield f"<dl><dt>Must settle</dt><dd>{must or '<i>nothing</i>'}</dd></dl>"
        yield f"<dl><dt>Settled</dt><dd>{settled or '<i>nothing</i>'}</dd></dl><dl>{faults}</dl></div></section>\n"


def _picture_chunks(cases: Sequence[PictureCase], count: int) -> Iterator[str]:
    yield _table(table(summary(cases)))
    shown = worst(cases, count)
    legend = "The worst come first. Marked: <del>missed from the label</del>, <ins>read wrongly</ins>."
    yield f"<p>{legend if shown else 'Every picture was read exactly.'}</p>\n"
    for case in shown:
        truth, text = _marked(case)
        yield f"<section><h2>{escaped(case.path.name)} <span>{case.error_rate:.1%} character errors</span></h2>\n"
        yield f"<div>{_picture(case)}<dl><dt>Label</dt><dd>{truth}</dd><dt>Read</dt><dd>{text}</dd></dl></div>"
        yield "</section>\n"


def report_chunks(
    folder: str, cases: Sequence[PictureCase], played: Sequence[clips.ClipCase], count: int
) -> Iterator[str]:
    """Yield the page in pieces, with the totals and the `count` worst of the pictures, and then of the clips."""
    yield f"{_HEAD}<h1>{escaped(folder)}</h1>\n"
    if cases:
        yield from _picture_chunks(cases, count)
    if played:
        yield from _clip_chunks(played, count)
    yield "</body></html>\n"
