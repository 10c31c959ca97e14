"""What any fit of the score model must get right, and its file."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from edge_ocr import InputError, Reader
from edge_ocr.lexicon import Decoder
from edge_ocr.recognize.candidates import Recognisers, read_with
from edge_ocr.recognize.features import FEATURES, agreement
from edge_ocr.recognize.score import SHIPPED, SHIPPED_FOR_GLYPHS, ScoreModel
from tests.support.doubting import scores_of
from tests.support.drawing import draw_text
from tests.support.selecting import ScriptedNetwork, finished, level_ridge


def read(recogniser, length_px=130, score=0.9, preset=None):
    model = ScoreModel.open()
    lines = finished([level_ridge(100, 100 + length_px, score=score)], Recognisers(recogniser), model=model)
    return model.calibrate(lines, [Decoder(preset=preset).decode(lines[0].best.scores)], constrained=bool(preset))[0]


def network(*parts):
    return ScriptedNetwork(lambda ridge: scores_of(*parts))


@pytest.mark.parametrize("path", [SHIPPED, SHIPPED_FOR_GLYPHS])
def test_the_shipped_models_were_fitted_with_todays_features(path):
    assert tuple(json.loads(path.read_text())["features"]) == FEATURES


@pytest.mark.parametrize(
    "parts",
    [
        [{"": 0.9, "-": 0.1}, "47.25"],
        [{"": 0.9, "-": 0.1}, " 47.25 kg"],
        ["47", {"": 0.9, ".": 0.1}, "25kg"],
        [{"": 0.9, ".": 0.1}, "4725"],
        ["47", {".": 0.75, "": 0.25}, "25"],
        ["47.2", {"5": 0.75, "": 0.25}],
    ],
)
def test_an_uncertain_sign_point_or_end_digit_keeps_a_number_from_settling(parts):
    unsure = read(network(*parts))
    assert unsure.spans[0].confidence < 0.8 < read(network(unsure.text)).spans[0].confidence


def test_a_preset_does_not_hide_an_uncertain_sign():
    unsure = read(network({"": 0.9, "-": 0.1}, "4.2"), preset="number")
    assert unsure.text == "4.2" and unsure.confidence < 0.8 < read(network("4.2"), preset="number").confidence


def test_crops_that_disagree_lower_the_confidence():
    def digit(ridge):
        return {"5": 0.9, "6": 0.1} if ridge.length_px < 140 else {"6": 0.9, "5": 0.1}

    disputed = read(ScriptedNetwork(lambda ridge: scores_of("47.2", digit(ridge))))
    assert disputed.confidence < min(0.8, read(network("47.2", {"5": 0.9, "6": 0.1})).confidence)


def test_a_crop_that_reads_a_letter_for_a_digit_casts_no_doubt_on_a_number():
    network = ScriptedNetwork(lambda ridge: scores_of("4025" if ridge.length_px < 140 else "4O25"))
    (line,) = finished([level_ridge(100, 230)], Recognisers(network))
    assert {one.text for one in line.candidates} == {"4025", "4O25"} and agreement("4025", line) == 1


def test_a_long_line_that_is_hard_to_read_is_kept_with_a_low_confidence_but_a_weak_scrap_is_dropped():
    parts = [part for letter in "Mrtvkzwbrtk" for part in [{letter: 0.75, "x": 0.25}]]
    assert 0 < read(network(*parts), length_px=300).confidence < 0.5
    assert not read(network({"r": 0.4, "t": 0.3, "": 0.3}), length_px=60, score=0.55).spans


def test_a_recogniser_that_is_none_of_our_networks_gets_a_sensible_confidence():
    class Other:
        def __init__(self, *parts):
            self.scores = scores_of(*parts)

        def score(self, picture, ridges):
            return [replace(self.scores, along_px=np.linspace(0, 130, len(self.scores.along_px)))]

    assert (
        read(read_with(Other("47.25"))).confidence
        > 0.8
        > read(read_with(Other("47.2", {"5": 0.6, "6": 0.4}))).confidence
    )


def test_a_model_folder_may_bring_its_own_score_model_of_fewer_features(tmp_path):
    shutil.copytree(SHIPPED.parent, tmp_path / "mine")
    table = {"features": ["band"], "low": [0], "high": [1], "hidden": [[0], [0]], "output": [[0, 0, 0], [0, 3, 0]]}
    (tmp_path / "mine/score.json").write_text(json.dumps(table | {"format": 1}))
    (line,) = Reader(model=tmp_path / "mine").read(draw_text(["Window"], shape=(400, 400))).lines
    assert line.confidence == 0.5


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "needs a newer"),
        ({"features": ["unheard_of"]}, "needs a newer"),
        ({"hidden": [[1]]}, "not a score"),
    ],
)
def test_a_score_model_that_cannot_be_used_is_refused(tmp_path, change, cause):
    (tmp_path / "score.json").write_text(json.dumps(json.loads(SHIPPED.read_text()) | change))
    with pytest.raises(InputError, match=rf"score\.json: .*{cause}"):
        ScoreModel.open(tmp_path / "score.json")
