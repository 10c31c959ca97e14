"""The two networks. Both are plain convolutions, which every runtime has fast int8 kernels for."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from tools.training.own import CLASSES

Pair = int | tuple[int, int]

# Beside its classes the reader says how the strip lies: a logit for upside down, then `Strip.log_scale` and
# `Strip.drop`, both times this gain so that they are of the size of its other outputs.
POSE, FIT_GAIN = 3, 10.0


def _unit(inputs: int, outputs: int, kernel: Pair = 3, stride: Pair = 1, padding: Pair = 1) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, kernel, stride, padding, bias=False), nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)
    )


class TextMap(nn.Module):
    """(N, 1, H, W) normalised grey to (N, 7, H/4, W/4); sides divide by 32.

    Channels 0 to 3 are band logits for the four half-size pixels of a cell; 4 is the log of the capital height over
    12 px; 5 and 6 are the cosine and sine of twice the line's angle.
    """

    def __init__(self) -> None:
        super().__init__()
        self.down = nn.ModuleList(
            [
                _unit(1, 16, 6, 4, 1),
                nn.Sequential(_unit(16, 32, stride=2), _unit(32, 32)),
                nn.Sequential(_unit(32, 48, stride=2), _unit(48, 48)),
                nn.Sequential(_unit(48, 64, stride=2), _unit(64, 64), _unit(64, 64)),
            ]
        )
        self.narrow = nn.ModuleList([_unit(64, 48, 1, 1, 0), _unit(48, 32, 1, 1, 0), _unit(32, 16, 1, 1, 0)])
        self.up = nn.ModuleList([_unit(48, 48), _unit(32, 32), _unit(16, 16)])
        self.head = nn.Conv2d(16, 7, 1)

    def forward(self, x: Tensor) -> Tensor:
        skips = []
        for stage in self.down:
            x = stage(x)
            skips.append(x)
        for narrow, up, skip in zip(self.narrow, self.up, skips[-2::-1], strict=True):
            x = up(functional.interpolate(narrow(x), scale_factor=2.0) + skip)
        return self.head(x)


class _Window(nn.Conv2d):
    """A convolution that stays in float32, where a depthwise one trains twice as fast as in bfloat16."""

    def forward(self, x: Tensor) -> Tensor:
        with torch.autocast("cpu", enabled=False):
            return super().forward(x.float()).to(x.dtype) if self.training else super().forward(x)


class _Mix(nn.Module):
    """A residual block along the line: a depthwise window, then a two-layer pointwise mix."""

    def __init__(self, width: int, hidden: int, window: int) -> None:
        super().__init__()
        self.body = nn.Sequential(
            _Window(width, width, (1, window), padding=(0, window // 2), groups=width, bias=False),
            nn.BatchNorm2d(width),
            nn.Conv2d(width, hidden, 1),
            nn.ReLU(inplace=True),
            nn.Conv2d(hidden, width, 1),
        )

    def forward(self, x: Tensor) -> Tensor:
        return x + self.body(x)


class LineReader(nn.Module):
    """(N, 1, 24, W) standardised strips to (N, C + 3, 1, W/4): class logits, then the pose."""

    def __init__(self, classes: int = len(CLASSES)) -> None:
        super().__init__()
        self.body = nn.Sequential(
            _unit(1, 16, 4, 2, 1),
            _unit(16, 48, 3, 2, 1),
            _unit(48, 80, 3, (2, 1), 1),
            _unit(80, 160, (3, 1), 1, 0),
            *(_Mix(160, 256, window) for window in (5, 7, 7, 9)),
            nn.BatchNorm2d(160),
        )
        self.head = nn.Conv2d(160, classes + POSE, 1)
        with torch.no_grad():
            self.head.bias[0] = 4.0  # CTC starts by learning that most steps are blank; spare it that

    def forward(self, x: Tensor) -> Tensor:
        return self.head(self.body(x))
