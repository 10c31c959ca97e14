"""Fit a face to examples, check it against them, and read with it."""

import os
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from rapidfuzz.distance import Levenshtein

from edge_ocr.common.errors import InputError
from edge_ocr.common.face_file import MAX_EXAMPLES
from edge_ocr.common.scores import Recognizer
from edge_ocr.lines.strips import Pyramid
from edge_ocr.recognize.ctc import Targets
from edge_ocr.recognize.neural import NeuralEngine
from edge_ocr.recognize.neural.best_path import best_path
from edge_ocr.recognize.neural.line_reader import LineReader
from edge_ocr.recognize.neural.network import Network
from edge_ocr.recognize.neural.refit import score_fitted
from edge_ocr.recognize.taught.face import TaughtFace, load_taught_face
from edge_ocr.recognize.taught.priors import Priors
from edge_ocr.recognize.taught.recogniser import TaughtRecogniser
from edge_ocr.recognize.taught.training import Example, labels_of, train

# A correction counts for each of these many examples in turn, until its text has this probability on its own picture.
# The weight decay that suits most mistakes is too strong for one that the network is very sure of.
_CORRECTION_WEIGHTS, _LEARNT = (1.0, 4.0, 16.0), 0.8


def fit_face(network: Network, examples: Sequence[Example]) -> TaughtFace:
    """Make a face of these examples, with weights for `network`."""
    if len(examples) > MAX_EXAMPLES:
        raise InputError(f"a face holds at most {MAX_EXAMPLES} examples")
    return TaughtFace(tuple(examples), network.digest, train(network, examples)) if examples else TaughtFace()


def _recogniser(network: Network, face: TaughtFace) -> TaughtRecogniser:
    """Make the recogniser of a face that has examples. Weights that are another network's are fitted afresh."""
    texts = [example.text for example in face.examples]
    labels_of("".join(texts), network.classes)
    priors = Priors(texts, network.classes)
    features = network.run(face.examples[0].pixels(), [face.examples[0].ridge])[0].features
    shape = features is not None and (features.shape[1] + 1, priors.expected.sum())
    fits = face.network_digest == network.digest and face.weights.shape == shape
    return TaughtRecogniser(network, face.weights if fits else train(network, face.examples), priors)


def taught_engine(engine: NeuralEngine, path: str | os.PathLike[str]) -> NeuralEngine:
    """Give an engine that shares the networks of `engine`, and reads with the face in a file."""
    if not (face := load_taught_face(path)).examples:
        return engine
    try:
        recogniser = _recogniser(engine.teachable_network(), face)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return engine.with_recogniser(recogniser)


def read_examples(network: Network, face: TaughtFace, examples: Sequence[Example]) -> list[str]:
    """Give what a face reads in each example."""
    recogniser: Recognizer = _recogniser(network, face) if face.examples else LineReader(network, network, votes=False)
    lines = [recogniser.score(one.pixels(), [one.ridge])[0] for one in examples]
    return [" ".join(best_path(line.probabilities).text(line.classes).split()) for line in lines]


def wrong_characters(network: Network, example: Example, reading: str) -> int:
    """Count the edits from a reading to an example's text. Letters of one shape, such as A and А, are equal."""
    return Levenshtein.distance(labels_of(reading, network.classes), labels_of(example.text, network.classes))


def _probability(network: Network, face: TaughtFace, example: Example) -> float:
    """Give the probability of an example's text under a face, before the formats and the vote."""
    scores = score_fitted(_recogniser(network, face).network, Pyramid(example.pixels()), [example.ridge])[0]
    targets = Targets([labels_of(example.text, network.classes)])
    return float(np.exp(targets.log_likelihoods(scores.probabilities[None])[0]))


def with_example(network: Network, face: TaughtFace, example: Example) -> tuple[TaughtFace, str]:
    """Teach a face one more example, in place of any from the same source. Also give what it now reads there.

    Raises `InputError` if the other examples would then be read with more errors.
    """
    others = [one for one in face.examples if one.source != example.source]
    for weight in _CORRECTION_WEIGHTS:
        taught = fit_face(network, [*others, replace(example, weight=weight)])
        if _probability(network, taught, example) > _LEARNT:
            break
    before, (*after, reading) = read_examples(network, face, others), read_examples(network, taught, taught.examples)
    added = [
        wrong_characters(network, one, new) - wrong_characters(network, one, old)
        for one, old, new in zip(others, before, after, strict=True)
    ]
    if sum(added) > 0:
        worst = added.index(max(added))
        harm = f"the example {others[worst].text!r} would be read as {after[worst]!r}"
        raise InputError(f"not taught: {harm}; check both texts")
    return taught, reading
