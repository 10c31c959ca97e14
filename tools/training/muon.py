"""Muon for convolutions. PyTorch's own takes only matrices, and always works in bfloat16, which many CPUs emulate."""

import torch
from torch import Tensor


def _orthogonalised(matrix: Tensor, dtype: torch.dtype) -> Tensor:
    """Run the Newton-Schulz iteration towards the nearest matrix whose singular values are all 1."""
    tall = matrix.shape[0] > matrix.shape[1]
    x = matrix.T if tall else matrix
    x = (x / (x.norm() + 1e-7)).to(dtype, memory_format=torch.contiguous_format)
    for _ in range(4):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x.T if tall else x


class Muon(torch.optim.Optimizer):
    """Momentum whose update is orthogonalised, in the precision `dtype`."""

    def __init__(self, parameters: list[Tensor], lr: float, weight_decay: float, dtype: torch.dtype) -> None:
        super().__init__(parameters, {"lr": lr, "weight_decay": weight_decay})
        self._dtype = dtype

    @torch.no_grad()
    def step(self, closure: None = None) -> None:
        for group in self.param_groups:
            for weight in group["params"]:
                if "momentum" not in self.state[weight]:
                    self.state[weight]["momentum"] = torch.zeros_like(weight)
                momentum = self.state[weight]["momentum"].lerp_(weight.grad, 0.07)
                matrix = weight.grad.lerp(momentum, 0.93).flatten(1)
                scale = max(1, matrix.shape[0] / matrix.shape[1]) ** 0.5
                weight.mul_(1 - group["lr"] * group["weight_decay"])
                weight.add_(_orthogonalised(matrix, self._dtype).reshape(weight.shape), alpha=-group["lr"] * scale)
