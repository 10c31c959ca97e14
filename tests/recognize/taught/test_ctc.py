from itertools import groupby, product

import numpy as np
import pytest

from edge_ocr.recognize.ctc import Targets, padded
from edge_ocr.recognize.taught.priors import Priors


def paths(probabilities):
    for path in product(range(probabilities.shape[1]), repeat=len(probabilities)):
        label = [one for one, _ in groupby(path) if one]
        yield path, label, probabilities[np.arange(len(path)), path].prod()


@pytest.mark.parametrize("seed", range(4))
def test_forward_backward_equals_the_sum_over_all_paths(seed):
    random = np.random.default_rng(seed)
    lines = [random.dirichlet(np.ones(3), steps) for steps in (6, 4, 5)]
    labels = [random.integers(1, 3, length).tolist() for length in (3, 1, 2)]
    log_likelihoods, posteriors = Targets(labels).posteriors(padded(lines))
    for line, label, log_likelihood, posterior in zip(lines, labels, log_likelihoods, posteriors, strict=True):
        wanted = np.zeros(line.shape)
        for path, read, chance in paths(line):
            wanted[np.arange(len(path)), path] += chance * (read == label)
        assert np.exp(log_likelihood) == pytest.approx(wanted[0].sum(), rel=1e-4)
        assert posterior[: len(line)] == pytest.approx(wanted / wanted[0].sum(), abs=1e-4)


def test_a_line_too_short_for_its_label_has_no_posterior():
    log_likelihoods, posteriors = Targets([[1, 1]]).posteriors(np.full((1, 2, 2), 0.5, np.float32))
    assert log_likelihoods[0] < -100 and not posteriors.any()


@pytest.mark.parametrize(("chance", "restored"), [(0.2, True), (0.001, False)])
def test_the_labels_format_restores_a_faint_point_but_invents_none(chance, restored):
    classes = ("", "1", "2", ".", "x")
    line = np.eye(5, dtype=np.float32)[[1, 0, 0, 0, 2]]
    line[2, [0, 3]] = 1 - chance, chance
    assert (Priors(["2.1", "1.1"], classes).with_formats(line)[2].argmax() == 3) == restored
