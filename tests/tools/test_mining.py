"""Keeping the strips that the pipeline misread, for the next training run."""

import numpy as np
import pytest

from edge_ocr.common.scores import Scores
from tools.scoring.mine import shows
from tools.training import mined
from tools.training.dice import Dice

CLASSES = ("", "1", "7", "8")


def scores_of(*steps):
    return Scores(np.array(steps, np.float32), CLASSES, np.arange(len(steps), dtype=np.float32))


def test_a_strip_is_kept_only_if_its_true_text_can_be_seen_in_it():
    one_then_seven_or_eight = scores_of((0, 1, 0, 0), (1, 0, 0, 0), (0, 0, 0.9, 0.1))
    assert shows(one_then_seven_or_eight, "18")
    assert not shows(one_then_seven_or_eight, "78")
    assert not shows(one_then_seven_or_eight, "1x")


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(mined, "PATH", tmp_path / "mined.npz")
    mined._stored.cache_clear()
    yield
    mined._stored.cache_clear()


def test_training_needs_no_mined_strips(store):
    assert mined.sample(Dice(0)) == []


def test_mined_strips_come_back_with_their_own_texts(store):
    strips = {"18": np.full((24, 8), 10, np.uint8), "7": np.full((24, 20), 200, np.uint8)}
    mined.save([(pixels, text) for text, pixels in strips.items()])
    drawn = [strip for seed in range(10) for strip in mined.sample(Dice(seed))]
    assert {text for _, text in drawn} == set(strips)
    assert all(np.array_equal(pixels, strips[text]) for pixels, text in drawn)
