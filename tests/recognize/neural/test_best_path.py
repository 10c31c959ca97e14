import numpy as np
import pytest

from edge_ocr.recognize.neural.best_path import best_path, best_paths

BLANK = (1, 0, 0)


def test_doubt_counts_rival_letters_but_not_a_letter_that_lingers():
    lingering = np.array([BLANK, (0.6, 0.4, 0), (0, 1, 0), (0.4, 0.6, 0), BLANK, (0, 0, 1), BLANK])
    contested = np.array([BLANK, (0, 0.6, 0.4), BLANK, (0.7, 0, 0.3), BLANK])
    assert best_path(lingering) == ((1, 2), pytest.approx(0))
    assert best_path(contested) == ((1,), pytest.approx(0.35))


def test_a_line_without_characters_is_wholly_in_doubt():
    assert best_path(np.array([BLANK, BLANK])) == best_path(np.empty((0, 3))) == ((), 1.0)


@pytest.mark.parametrize("seed", range(20))
def test_lines_in_one_row_read_as_they_do_alone_whatever_lies_in_the_gaps(seed):
    random = np.random.default_rng(seed)
    edges = np.cumsum(random.integers(1, 9, 12))
    row = random.dirichlet([0.6, 0.2, 0.2, 0.2], edges[-1]).astype(np.float32)
    spans = edges.reshape(-1, 2).tolist()
    for (first, end), path in zip(spans, best_paths(row, spans), strict=True):
        alone = best_path(row[first:end])
        assert path == (alone.labels, pytest.approx(alone.doubt, abs=1e-6))
