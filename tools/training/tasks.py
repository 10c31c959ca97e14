"""The stages through which each network is trained."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from torch import Tensor, nn

from tools.training import detector_task, mixtures, recogniser_task
from tools.training.dice import Dice
from tools.training.networks import LineReader, TextMap


@dataclass(frozen=True)
class Task:
    """How one stage of a network is trained. A batch is a named tuple whose `inputs` go into the network.

    `error` gives a batch's amount of error, and the size that it is a share of. `validation` gives named sets of
    batches. A task with a `parent` starts from that task's weights. With a `blend`, its result lies only that share of
    the way from those weights to the ones that it ends with. A run that is limited in time gives each stage minutes
    in proportion to its `time_share`. A run that starts from trained weights multiplies its learning rate by
    `warm_rate`, so as to keep what they know.
    """

    network: Callable[[], nn.Module]
    batches: Callable[[Dice], Iterator[tuple]]
    loss: Callable[[Tensor, tuple], Tensor]
    error: Callable[[Tensor, tuple], tuple[float, float]]
    validation: Callable[[], dict[str, list[tuple]]]
    steps: int
    time_share: float
    parent: str | None = None
    blend: float | None = None
    warm_rate: float = 0.22


def _recogniser(kinds: dict[str, float], large: bool = False, **schedule) -> Task:
    parts = recogniser_task.loss, recogniser_task.error, recogniser_task.validation
    return Task(partial(LineReader, large), partial(recogniser_task.batches, kinds), *parts, **schedule)


_DETECTING = detector_task.batches, detector_task.loss, detector_task.error, detector_task.validation
TASKS = {
    "map": Task(TextMap, *_DETECTING, steps=60_000, time_share=2, warm_rate=0.4),
    "early-reader": _recogniser(mixtures.EARLY, steps=60_000, time_share=2.5),
    "reader": _recogniser(mixtures.PAGES, steps=14_000, time_share=0.5, parent="early-reader", blend=0.5),
    "large": _recogniser(mixtures.LARGE, large=True, steps=45_000, time_share=5, parent="early-reader"),
}
# The tasks that make each network, in order. The last has the network's name.
STAGES = {"map": ("map",), "reader": ("early-reader", "reader"), "large": ("large",)}
# The task that adapts each shipped network to a user's pictures. A user's reader may have to read objects too.
FINE_TUNING = {"map": "map", "reader": "early-reader", "large": "large"}
