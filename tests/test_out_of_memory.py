"""A command that runs out of memory says so in one line."""

import errno
import mmap

import cv2
import numpy as np
import pytest

from edge_ocr.cli import main

TOO_MUCH = 1 << 60


@pytest.mark.parametrize(
    "allocate",
    [
        lambda: bytearray(TOO_MUCH),
        lambda: np.empty(TOO_MUCH, np.uint8),
        lambda: cv2.resize(np.zeros((2, 2), np.uint8), (1 << 30, 1 << 30)),
        lambda: mmap.mmap(-1, TOO_MUCH),
    ],
    ids=["Python", "numpy", "OpenCV", errno.errorcode[errno.ENOMEM]],
)
def test_a_failed_allocation_gets_one_line(allocate, monkeypatch, capsys):
    monkeypatch.setattr("edge_ocr.cli.get.run", lambda args: allocate())
    assert main(["get"]) == 1
    said = capsys.readouterr().err
    assert said.startswith("edge-ocr: out of memory: ") and said.count("\n") == 1


def test_a_fault_of_ours_is_not_blamed_on_memory(monkeypatch):
    monkeypatch.setattr("edge_ocr.cli.get.run", lambda args: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        main(["get"])
