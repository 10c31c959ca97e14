"""Muon for convolutions. PyTorch's own takes only matrices, and works in bfloat16, which many CPUs emulate."""

import numpy as np
import torch
from torch import Tensor


def _orthogonalised(matrix: Tensor) -> Tensor:
    """Newton-Schulz iteration towards the nearest matrix whose singular values are all 1."""
    tall = matrix.shape[0] > matrix.shape[1]
    x = (matrix.T if tall else matrix).numpy()  # numpy's BLAS is the faster on small matrices
    x = x / (np.linalg.norm(x) + 1e-7)
    for _ in range(4):
        gram = x @ x.T
        x = 3.4445 * x + (2.0315 * (gram @ gram) - 4.775 * gram) @ x
    return torch.from_numpy(x.T if tall else x)


class Muon(torch.optim.Optimizer):
    def __init__(self, parameters: list[Tensor], lr: float, weight_decay: float) -> None:
        super().__init__(parameters, {"lr": lr, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self, closure: None = None) -> None:
        for group in self.param_groups:
            for weight in group["params"]:
                momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
                momentum.lerp_(weight.grad, 0.07)
                matrix = weight.grad.lerp(momentum, 0.93).flatten(1)
                scale = max(1, matrix.shape[0] / matrix.shape[1]) ** 0.5
                weight.mul_(1 - group["lr"] * group["weight_decay"])
                weight.add_(_orthogonalised(matrix).reshape(weight.shape), alpha=-group["lr"] * scale)
