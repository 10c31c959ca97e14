"""How each network is trained."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from types import ModuleType

from torch import Tensor, nn

from tools.training import detector_task, mixtures, recogniser_task
from tools.training.dice import Dice
from tools.training.networks import LARGE, SMALL, LineReader, TextMap


@dataclass(frozen=True)
class Task:
    """How one network is trained. A batch is a named tuple of tensors, whose `inputs` go into the network.

    `varied` changes a batch at random on its device, so that rows which are shown again do not look the same. `error`
    gives a batch's amount of error, and the size that it is a share of. `validation` gives named sets of batches. A
    run that is limited in time gives each network minutes in proportion to its `time_share`. A run that starts from
    trained weights multiplies its learning rate by `warm_rate`, so as to keep what they know.
    """

    network: Callable[[], nn.Module]
    batches: Callable[[Dice], Iterator[tuple]]
    varied: Callable[[tuple], tuple]
    loss: Callable[[Tensor, tuple], Tensor]
    error: Callable[[Tensor, tuple], tuple[float, float]]
    validation: Callable[[], dict[str, list[tuple]]]
    steps: int
    time_share: float
    warm_rate: float = 0.22


def _task(network: Callable[[], nn.Module], batches: Callable, module: ModuleType, **schedule: float) -> Task:
    return Task(network, batches, module.varied, module.loss, module.error, module.validation, **schedule)


def _recogniser(network: Callable[[], nn.Module], kinds: dict[str, float], **schedule: float) -> Task:
    return _task(network, partial(recogniser_task.batches, kinds), recogniser_task, **schedule)


# In the order of training. The large recogniser comes before the small one, because it teaches that.
TASKS = {
    "map": _task(TextMap, detector_task.batches, detector_task, steps=60_000, time_share=3, warm_rate=0.3),
    "large": _recogniser(partial(LineReader, LARGE), mixtures.LARGE, steps=60_000, time_share=5),
    "reader": _recogniser(partial(LineReader, SMALL), mixtures.SMALL, steps=60_000, time_share=2),
}
