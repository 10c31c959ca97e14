import os

# Before numpy loads: BLAS threads only spin on our small matrices.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

import edge_ocr


@pytest.fixture(scope="session")
def reader():
    return edge_ocr.Reader()
