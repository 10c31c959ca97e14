"""Ask a user's larger recogniser about the lines that the first one doubts."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from edge_ocr.common.errors import InputError
from edge_ocr.common.scores import Recognizer, Scores
from edge_ocr.lines.ridge import Ridge
from edge_ocr.recognize.neural.best_path import best_path

# The mean doubt of a line's characters above which the second reader is asked. Lower costs more CPU.
_DOUBT = 0.06
# A band weaker than this is seldom text, and is not worth the larger recogniser's time.
_LEAST_RIDGE_SCORE = 0.7
# A line that is this surely upside down will be asked about once it is turned.
_PLAINLY_TURNED = 0.9


class WithSecondReader:
    """A recogniser that keeps the first one's reading of a line, unless the second is asked and doubts less.

    The first one's belief about the way up is always kept, as it costs nothing.
    """

    def __init__(self, first: Recognizer, second: Recognizer) -> None:
        self._first, self._second = first, second

    def score(self, picture: np.ndarray, ridges: Sequence[Ridge]) -> list[Scores]:
        results = self._first.score(picture, ridges)
        doubts = [best_path(scores.probabilities).doubt for scores in results]
        asked = [
            index
            for index, (ridge, scores) in enumerate(zip(ridges, results, strict=True))
            if doubts[index] > _DOUBT and ridge.score > _LEAST_RIDGE_SCORE and scores.upside_down < _PLAINLY_TURNED
        ]
        answers = self._second.score(picture, [ridges[index] for index in asked]) if asked else []
        if len(answers) != len(asked):
            raise InputError(f"the second reader gave {len(answers)} results for {len(asked)} lines")
        for index, answer in zip(asked, answers, strict=True):
            if best_path(answer.probabilities).doubt < doubts[index]:
                results[index] = replace(answer, upside_down=results[index].upside_down)
        return results
