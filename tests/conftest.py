import os

# Before numpy loads: BLAS threads only spin on our small matrices.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# FFmpeg reads this once, and a test that writes a video may start it before the product has silenced it.
os.environ["OPENCV_FFMPEG_LOGLEVEL"] = "-8"

import pytest

import edge_ocr


@pytest.fixture(scope="session")
def reader():
    return edge_ocr.Reader()
