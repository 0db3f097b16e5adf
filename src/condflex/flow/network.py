"""The paper's conditional RealNVP in torch."""

import math
from itertools import pairwise

import torch
from torch import Tensor, nn

from condflex.config.models import Flow


class Coupling(nn.Module):
    """Scales and shifts the `moved` coordinates by a network of the `kept` ones and the context."""

    def __init__(self, kept: list[int], moved: list[int], features: int, flow: Flow) -> None:
        super().__init__()
        self.kept, self.moved, self.flow = kept, moved, flow
        widths = [max(len(kept) + features, 1), *[flow.hidden_units] * flow.hidden_layers]
        self.hidden = nn.ModuleList(nn.Linear(a, b) for a, b in pairwise(widths))
        self.head = nn.Linear(widths[-1], 2 * len(moved))

    def forward(self, state: Tensor, context: Tensor) -> tuple[Tensor, Tensor]:
        """Scale and shift of the moved coordinates."""
        h = torch.cat([state[:, self.kept], context], dim=1)
        if h.shape[1] == 0:
            h = state.new_zeros(len(state), 1)
        for layer in self.hidden:
            h = torch.relu(layer(h))
        shift, raw = self.head(h).chunk(2, dim=1)
        scale = nn.functional.softplus(raw) + self.flow.scale_floor
        return scale.clamp(max=self.flow.scale_ceiling), shift


class RealNVP(nn.Module):
    """Maps a standard normal latent to data, given a context."""

    def __init__(self, dimensions: int, features: int, flow: Flow) -> None:
        super().__init__()
        self.dimensions, self.features, self.flow = dimensions, features, flow
        self.couplings: list[Coupling] = []
        for block in range(flow.blocks):
            moved = [d for d in range(dimensions) if dimensions == 1 or d % 2 == block % 2]
            kept = [d for d in range(dimensions) if d not in moved]
            self.couplings.append(Coupling(kept, moved, features, flow))
        self.blocks = nn.ModuleList(self.couplings)

    def forward(self, latent: Tensor, context: Tensor) -> Tensor:
        state = latent
        for block in self.couplings:
            scale, shift = block(state, context)
            state = state.clone()
            state[:, block.moved] = state[:, block.moved] * scale + shift
        return state / self.flow.data_scale - self.flow.data_shift

    def loss(self, y: Tensor, context: Tensor) -> Tensor:
        """Mean negative log-likelihood of `y`, in its own units."""
        state = (y + self.flow.data_shift) * self.flow.data_scale
        log_volume = state.new_zeros(())
        for block in reversed(self.couplings):
            scale, shift = block(state, context)
            moved = (state[:, block.moved] - shift) / scale
            state = state.index_copy(1, torch.tensor(block.moved), moved)
            log_volume = log_volume + scale.log().sum()
        constant = self.dimensions * (0.5 * math.log(2 * math.pi) - math.log(self.flow.data_scale))
        return (0.5 * state.square().sum() + log_volume) / len(y) + constant
