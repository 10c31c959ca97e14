import numpy as np
import pytest

from edge_ocr.recognize.best_path import best_path, best_paths

BLANK = (1, 0, 0)


def test_a_competing_letter_is_a_surprise_but_not_a_letter_that_lingers():
    lingering = best_path(np.array([BLANK, (0.6, 0.4, 0), (0, 1, 0), (0.4, 0.6, 0), BLANK, (0, 0, 1), BLANK]))
    contested = best_path(np.array([BLANK, (0, 0.6, 0.4), BLANK, (0.7, 0, 0.3), BLANK]))
    assert (lingering.labels, lingering.steps, lingering.surprise) == ((1, 2), (2, 5), pytest.approx(0, abs=1e-6))
    assert (contested.labels, contested.surprise) == ((1,), pytest.approx(-np.log(0.6 * 0.7)))
    assert (contested.weakest, contested.omitted) == pytest.approx((0.4, 0.3))


def test_a_space_that_was_nearly_read_is_no_omitted_character():
    assert best_path(np.array([(0, 1, 0), BLANK, (0.7, 0, 0.3), BLANK]), space=2).omitted == pytest.approx(0, abs=1e-6)


def test_a_line_may_have_no_characters_or_no_steps():
    assert best_path(np.array([BLANK, BLANK])).labels == best_path(np.empty((0, 3))).labels == ()


@pytest.mark.parametrize("seed", range(20))
def test_lines_in_one_row_read_as_they_do_alone_whatever_lies_in_the_gaps(seed):
    random = np.random.default_rng(seed)
    edges = np.cumsum(random.integers(1, 9, 12))
    row = random.dirichlet([0.6, 0.2, 0.2, 0.2], edges[-1]).astype(np.float32)
    spans = edges.reshape(-1, 2).tolist()
    for (first, end), path in zip(spans, best_paths(row, spans), strict=True):
        alone = best_path(row[first:end])
        assert path[:2] == alone[:2]
        assert path[2:] == pytest.approx(alone[2:], abs=1e-5)
