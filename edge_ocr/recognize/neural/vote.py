"""Choose among several readings of one line, by how well all of them together support each text."""

from collections.abc import Callable, Sequence

import numpy as np

from edge_ocr.common.scores import Scores
from edge_ocr.recognize.ctc import Targets, padded


def vote(
    readings: Sequence[Scores], labels: Sequence[tuple[int, ...]], odds: Callable[[int], float] = lambda index: 1.0
) -> tuple[int, float]:
    """Find the text with the highest mean likelihood. Return the index of the reading surest of it, and that mean.

    Parameters
    ----------
    readings : sequence of Scores
        They have the same classes.
    labels : sequence of tuple of int
        The text that each reading puts forward. With no text at all, the first reading wins.
    odds : callable
        Gives the prior odds of the text at an index.
    """
    texts = {text: index for index, text in enumerate(labels) if text}
    if not texts:
        return 0, 1.0
    batch = np.tile(padded([reading.probabilities for reading in readings]), (len(texts), 1, 1))
    likelihoods = np.exp(Targets([text for text in texts for _ in readings]).log_likelihoods(batch))
    support = dict(zip(texts, likelihoods.reshape(len(texts), -1), strict=True))
    winner = max(texts, key=lambda text: support[text].mean() * odds(texts[text]))
    surest = max((index for index, text in enumerate(labels) if text == winner), key=support[winner].__getitem__)
    return surest, float(support[winner].mean())
