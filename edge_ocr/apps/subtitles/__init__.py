"""Reads the subtitles that are burnt into a film, in one pass over its frames.

`spotter` detects lines of text a few times a second. `track` follows each one frame by frame while it stands still,
and averages its pixels, so that `sighting` reads it only once. At the end, `band` tells the subtitles from all
other text, and `cues` joins their lines.
"""

import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from edge_ocr.apps.batch.progress import Progress
from edge_ocr.apps.subtitles.band import subtitle_lines
from edge_ocr.apps.subtitles.cues import join_cues
from edge_ocr.apps.subtitles.spotter import Spotter
from edge_ocr.capture import pipe
from edge_ocr.capture.frames import Frame, shape_frame
from edge_ocr.capture.recorded import decode_video, is_video, open_video
from edge_ocr.common.errors import InputError
from edge_ocr.enhance.colour import to_grey
from edge_ocr.export.subtitles import Cue
from edge_ocr.reader import Reader
from edge_ocr.settings.camera import CameraSettings

_MOST_PIXELS = 2_500_000  # larger frames are halved, which bounds the memory of those that are kept
_YUV_420 = cv2.VideoWriter.fourcc(*"I420")


def read_subtitles(film: str, reader: Reader, camera: CameraSettings, warn: Callable[[str], None]) -> list[Cue]:
    """Read a film's subtitles, with a progress bar if standard error is a terminal.

    Parameters
    ----------
    film : str
        A video file, or "-" for standard input.
    reader : Reader
    camera : CameraSettings
        Its rotation, mirror and crop are applied to each frame.
    warn : callable
        Is told if the video is cut short. The cues up to there are still returned.
    """
    capture, camera = _open(film), replace(camera, colour=False)
    if capture.get(cv2.CAP_PROP_CODEC_PIXEL_FORMAT) == _YUV_420:
        capture.set(cv2.CAP_PROP_CONVERT_RGB, 0)  # OpenCV then gives the luma plane, which saves a third of its time
    frames, fps = capture.get(cv2.CAP_PROP_FRAME_COUNT), capture.get(cv2.CAP_PROP_FPS)
    spotter, time_s = Spotter(reader), 0.0
    with (
        closing(decode_video(capture, pipe.NAME if film == pipe.STDIN else film, camera.fps)) as items,
        Progress(round(frames / fps) if frames > 0 and fps > 0 else None, "s") as progress,
    ):
        for item in items:
            if isinstance(item, Frame):
                spotter.feed(Frame(_small(shape_frame(to_grey(item.pixels), camera)), item.time_s))
                progress.advance(item.time_s - time_s)
                time_s = item.time_s
            else:
                warn(item.message)
    return join_cues(subtitle_lines(spotter.finish(), spotter.shape, time_s))


def _open(film: str) -> cv2.VideoCapture:
    if film == pipe.STDIN:
        pipe.check_stdin()
        return pipe.open_stdin()
    if not is_video(film):
        raise InputError(f"{film}: {'not a video, which srt and vtt need' if os.path.exists(film) else 'no such file'}")
    return open_video(Path(film))


def _small(grey: np.ndarray) -> np.ndarray:
    while grey.size > _MOST_PIXELS:
        grey = cv2.resize(grey, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    return grey
