"""Muon for convolutions. PyTorch's own takes only matrices, and always works in bfloat16, which many CPUs emulate."""

from collections import defaultdict

import torch
from torch import Tensor


def _orthogonalised(matrices: Tensor, dtype: torch.dtype) -> Tensor:
    """Run the Newton-Schulz iteration towards the nearest matrices whose singular values are all 1."""
    tall = matrices.shape[1] > matrices.shape[2]
    x = matrices.mT if tall else matrices
    x = (x / (x.norm(dim=(1, 2), keepdim=True) + 1e-7)).to(dtype).contiguous()
    for _ in range(4):
        gram = x @ x.mT
        x = torch.baddbmm(x, torch.baddbmm(gram, gram, gram, beta=-4.775, alpha=2.0315), x, beta=3.4445)
    return x.mT if tall else x


class Muon(torch.optim.Optimizer):
    """Momentum whose update is orthogonalised, in the precision `dtype`.

    Weights of one shape are stepped together, because a GPU spends longer starting a small kernel than running it.
    """

    def __init__(self, parameters: list[Tensor], lr: float, weight_decay: float, dtype: torch.dtype) -> None:
        super().__init__(parameters, {"lr": lr, "weight_decay": weight_decay})
        self._dtype, self._by_shape = dtype, defaultdict(list)
        for weight in parameters:
            self._by_shape[weight.shape].append(weight)

    @torch.no_grad()
    def step(self, closure: None = None) -> None:
        group = self.param_groups[0]
        torch._foreach_mul_(group["params"], 1 - group["lr"] * group["weight_decay"])
        for shape, weights in self._by_shape.items():
            gradients, state = torch.stack([weight.grad for weight in weights]).flatten(2), self.state[weights[0]]
            if "momentum" not in state:
                state["momentum"] = torch.zeros_like(gradients)
            updates = _orthogonalised(gradients.lerp(state["momentum"].lerp_(gradients, 0.07), 0.93), self._dtype)
            scale = max(1, updates.shape[1] / updates.shape[2]) ** 0.5
            torch._foreach_add_(weights, updates.float().unflatten(2, shape[1:]).unbind(), alpha=-group["lr"] * scale)
