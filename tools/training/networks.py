"""The networks. All are plain convolutions, which every runtime has fast int8 kernels for."""

import unicodedata
from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional

from tools.training.own import CLASSES

Pair = int | tuple[int, int]

# Beside its classes a recogniser says how the strip lies: a logit for upside down, then `Strip.log_scale` and
# `Strip.drop`, both times this gain so that they are of the size of its other outputs.
POSE, FIT_GAIN = 3, 10.0
# After these come its marks: the cosine and sine of a wheel's turn, with one digit as a whole circle, and a logit that
# says, at the first and last steps of a strip, that the text runs on beyond that end.
MARKS = 3


class _Conv(nn.Conv2d):
    """A convolution that takes the quickest way through PyTorch's CPU kernels while it trains."""

    def forward(self, x: Tensor) -> Tensor:
        if not self.training:
            return super().forward(x)
        if self.kernel_size == (1, 1):
            return functional.linear(x.permute(0, 2, 3, 1), self.weight.flatten(1), self.bias).permute(0, 3, 1, 2)
        # A picture of one channel has no memory format, so the first layer would leave its channels first.
        return super().forward(x).contiguous(memory_format=torch.channels_last)


def _unit(inputs: int, outputs: int, kernel: Pair = 3, stride: Pair = 1, padding: Pair = 1) -> nn.Sequential:
    return nn.Sequential(
        _Conv(inputs, outputs, kernel, stride, padding, bias=False), nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)
    )


class _Residual(nn.Module):
    """A residual block of one or two 3x3 convolutions. It starts as the identity, so it can join a trained network."""

    def __init__(self, width: int, hidden: int | None = None, dilation: int = 1) -> None:
        super().__init__()
        first = [_unit(width, hidden)] if hidden else []
        last = nn.Conv2d(hidden or width, width, 3, 1, dilation, dilation, bias=False)
        self.body = nn.Sequential(*first, last, nn.BatchNorm2d(width))
        nn.init.zeros_(self.body[-1].weight)

    def forward(self, x: Tensor) -> Tensor:
        return functional.relu(x + self.body(x), inplace=True)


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
                nn.Sequential(
                    _unit(48, 64, stride=2), _unit(64, 64), _unit(64, 64), _Residual(64, 64), _Residual(64, 64, 2)
                ),
            ]
        )
        self.narrow = nn.ModuleList([_unit(64, 48, 1, 1, 0), _unit(48, 32, 1, 1, 0)])
        self.up = nn.ModuleList([_unit(48, 48), _unit(32, 32)])
        # Giving four cells at once from stride 8 is as exact as a decoder stage at stride 4, and far cheaper.
        self.head = nn.Conv2d(32, 4 * 7, 1)

    def forward(self, x: Tensor) -> Tensor:
        skips = []
        for stage in self.down:
            x = stage(x)
            skips.append(x)
        for narrow, up, skip in zip(self.narrow, self.up, skips[-2:0:-1], strict=True):
            x = up(functional.interpolate(narrow(x), scale_factor=2.0) + skip)
        return functional.pixel_shuffle(self.head(x), 2)


class _Window(nn.Conv2d):
    """A convolution that stays in float32 on a CPU, where a depthwise one trains twice as fast as in bfloat16."""

    def forward(self, x: Tensor) -> Tensor:
        if x.is_cuda or not self.training:
            return super().forward(x)
        with torch.autocast("cpu", enabled=False):
            return super().forward(x.float()).to(x.dtype)


class _Mix(nn.Module):
    """A residual block along the line: a depthwise window, then a two-layer pointwise mix."""

    def __init__(self, width: int, hidden: int, window: int) -> None:
        super().__init__()
        self.body = nn.Sequential(
            _Window(width, width, (1, window), padding=(0, window // 2), groups=width, bias=False),
            nn.BatchNorm2d(width),
            _Conv(width, hidden, 1),
            nn.ReLU(),
            _Conv(hidden, width, 1),
        )
        nn.init.zeros_(self.body[-1].weight)
        nn.init.zeros_(self.body[-1].bias)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.body(x)


def class_parts(classes: tuple[str, ...]) -> tuple[Tensor, list[str]]:
    """Return a (classes, parts) matrix of 0 and 1, and the parts: the combining marks, then the classes themselves.

    A marked letter is made of its plain letter, its marks and a part of its own.
    """
    parts = [*map(chr, range(0x300, 0x330)), *classes]
    index = {character: place for place, part in enumerate(parts) for character in part}
    matrix = torch.zeros(len(classes), len(parts))
    for row, name in enumerate(classes):
        matrix[row, len(parts) - len(classes) + row] = 1
        matrix[row, [index[piece] for piece in unicodedata.normalize("NFD", name[:1]) if piece in index]] = 1
    return matrix, parts


class _ClassHead(nn.Module):
    """A linear layer in which a marked letter shares weights with its plain letter and with others of its mark.

    So a rare letter such as ő learns from every o and every ű. The sum is folded into one matrix at export.
    """

    def __init__(self, width: int, classes: tuple[str, ...]) -> None:
        super().__init__()
        self.register_buffer("parts", class_parts(classes)[0], persistent=False)
        marks = self.parts.shape[1] - len(classes)
        self.weights = nn.Parameter(0.02 * torch.randn(self.parts.shape[1], width + 1))
        with torch.no_grad():
            self.weights[marks, -1] = 4.0  # CTC starts by learning that most steps are blank; spare it that

    def folded(self) -> tuple[Tensor, Tensor]:
        summed = self.parts @ self.weights
        return summed[:, :-1], summed[:, -1]

    def forward(self, x: Tensor) -> Tensor:
        return functional.linear(x, *self.folded())


@dataclass(frozen=True)
class Shape:
    """The size of a recogniser.

    Three convolutions with `channels` bring a strip down to 12, 6 and 3 rows. `residuals` counts the residual blocks
    after the second of them and after the third. The rows are then merged into `width` channels. A block along the
    line, of `hidden` channels, follows for each of `windows`, which are counted in CTC steps.
    """

    channels: tuple[int, int, int]
    residuals: tuple[int, int]
    width: int
    hidden: int
    windows: tuple[int, ...]


SMALL = Shape((16, 48, 80), (0, 0), 160, 256, (5, 7, 7, 9))
LARGE = Shape((32, 64, 96), (1, 1), 192, 384, (5, 5, 7, 7, 9, 9, 9, 15))


class LineReader(nn.Module):
    """(N, 1, 24, W) standardised strips to (N, 1, W/4, C + 6): class logits, then the pose, then the marks."""

    def __init__(self, shape: Shape) -> None:
        super().__init__()
        first, second, third = shape.channels
        self.body = nn.Sequential(
            _unit(1, first, 4, 2, 1),
            _unit(first, second, 3, 2, 1),
            *(_Residual(second) for _ in range(shape.residuals[0])),
            _unit(second, third, 3, (2, 1), 1),
            *(_Residual(third) for _ in range(shape.residuals[1])),
            _unit(third, shape.width, (3, 1), 1, 0),
            *(_Mix(shape.width, shape.hidden, window) for window in shape.windows),
        )
        self.norm = nn.BatchNorm2d(shape.width)
        self.class_head, self.pose_head = _ClassHead(shape.width, CLASSES), nn.Linear(shape.width, POSE + MARKS)

    def forward(self, x: Tensor) -> Tensor:
        steps = self.norm(self.body(x)).permute(0, 2, 3, 1)
        return torch.cat([self.class_head(steps), self.pose_head(steps)], dim=3)
