"""Fit a face to examples, check it against them, and read with it."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from rapidfuzz.distance import Levenshtein

from edge_ocr.common.errors import InputError
from edge_ocr.common.face_file import MAX_EXAMPLES
from edge_ocr.lines.strips import Pyramid
from edge_ocr.recognize.candidates import Output, Recognisers
from edge_ocr.recognize.ctc import Targets
from edge_ocr.recognize.neural import NeuralEngine
from edge_ocr.recognize.neural.network import Network
from edge_ocr.recognize.score import ScoreModel
from edge_ocr.recognize.select import Selection
from edge_ocr.recognize.taught.face import TaughtFace, load_taught_face
from edge_ocr.recognize.taught.priors import Priors
from edge_ocr.recognize.taught.recogniser import TaughtNetwork
from edge_ocr.recognize.taught.training import Example, labels_of, train

# A correction is given each of these weights in turn, until its text reaches this probability on its own picture.
# The weight decay that suits most mistakes is too strong for one that the network is very sure of.
_CORRECTION_WEIGHTS, _LEARNT = (1.0, 4.0, 16.0, 64.0, 256.0), 0.8


def fit_face(network: Network, examples: Sequence[Example]) -> TaughtFace:
    """Make a face of these examples, with weights for `network`."""
    if len(examples) > MAX_EXAMPLES:
        raise InputError(f"a face holds at most {MAX_EXAMPLES} examples")
    return TaughtFace(tuple(examples), network.digest, train(network, examples)) if examples else TaughtFace()


def _taught(network: Network, face: TaughtFace) -> TaughtNetwork:
    """Make the network of a face that has examples. Weights that are another network's are fitted afresh."""
    texts = [example.text for example in face.examples]
    labels_of("".join(texts), network.classes)
    priors = Priors(texts, network.classes)
    features = network.run(face.examples[0].pixels(), [face.examples[0].ridge])[0].features
    shape = features is not None and (features.shape[1] + 1, priors.expected.sum())
    fits = face.network_digest == network.digest and face.weights.shape == shape
    return TaughtNetwork(network, face.weights if fits else train(network, face.examples), priors)


def taught_recognisers(engine: NeuralEngine, path: str | os.PathLike[str]) -> Recognisers:
    """Give recognisers that share the networks of `engine`, and read with the face in a file."""
    if not (face := load_taught_face(path)).examples:
        return engine.recognisers
    try:
        return _taught(engine.teachable_network(), face).recognisers
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_examples(network: Network, face: TaughtFace, examples: Sequence[Example]) -> list[str]:
    """Give what a face reads in each example."""
    recognisers = _taught(network, face).recognisers if face.examples else Recognisers(network.run)
    model = ScoreModel.open()
    selections = (Selection(one.pixels(), [one.ridge], recognisers, model, turn=False) for one in examples)
    return [line.best.text for selection in selections for (line,) in selection.finish(vote=True)]


def wrong_characters(network: Network, example: Example, reading: str) -> int:
    """Count the edits from a reading to an example's text. Letters of one shape, such as A and А, are equal."""
    return Levenshtein.distance(labels_of(reading, network.classes), labels_of(example.text, network.classes))


def _own_output(taught: TaughtNetwork, example: Example) -> Output:
    """Read an example's own crop, once."""
    return taught.run(Pyramid(example.pixels()), [example.ridge], [1.0])[0]


def _probability(network: Network, face: TaughtFace, example: Example) -> float:
    """Give the probability of an example's text under a face, from one reading."""
    scores = _own_output(_taught(network, face), example).scores
    targets = Targets([labels_of(example.text, network.classes)])
    return float(np.exp(targets.log_likelihoods(scores.probabilities[None])[0]))


def _first_readings(network: Network, face: TaughtFace, examples: Sequence[Example]) -> list[str]:
    """Give the most likely text of the own crop of each of these examples, which the face has been taught."""
    if not examples:
        return []
    taught = _taught(network, face)
    return [_own_output(taught, one).text for one in examples]


def with_example(network: Network, face: TaughtFace, example: Example) -> tuple[TaughtFace, str]:
    """Teach a face one more example, in place of any from the same source. Also give what it now reads there.

    Raises `InputError` if the other examples would then be read with more errors.
    """
    others = [one for one in face.examples if one.source != example.source]
    for weight in _CORRECTION_WEIGHTS:
        taught = fit_face(network, [*others, replace(example, weight=weight)])
        if _probability(network, taught, example) > _LEARNT:
            break
    # Harm is judged by one reading of each example, because a vote among other crops can hide it.
    before, after = (_first_readings(network, one, others) for one in (face, taught))
    added = [
        wrong_characters(network, one, new) - wrong_characters(network, one, old)
        for one, old, new in zip(others, before, after, strict=True)
    ]
    if sum(added) > 0:
        worst = added.index(max(added))
        harm = f"the example {others[worst].text!r} would be read as {after[worst]!r}"
        raise InputError(f"not taught: {harm}; check both texts")
    return taught, read_examples(network, taught, [example])[0]
