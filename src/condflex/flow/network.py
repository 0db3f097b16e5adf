"""The paper's conditional RealNVP, and a context network to put in front of it, in torch.

Inside, a tensor has one column per sample. With so few coordinates that is several times faster
than one row per sample.
"""

import math
from itertools import pairwise

import numpy as np
import torch
from scipy.special import chdtri
from torch import Tensor, nn

from condflex.arrays import Floats
from condflex.config.models import Flow
from condflex.flow.samples import Samples
from condflex.flow.scaling import Baseline, Inputs

LOG_SCALE_LIMIT = 6.0
OUTLIER_CHANCE = 1e-6  # of a normal latent lying past `ContextFlow.far`


def _columns(*rows: Floats) -> Tensor:
    return torch.from_numpy(np.ascontiguousarray(np.hstack(rows).T, dtype=np.float32))


class Perceptron(nn.Module):
    """Linear layers with ReLU between them."""

    def __init__(self, widths: list[int]) -> None:
        super().__init__()
        self.layers = [nn.Linear(a, b) for a, b in pairwise([max(widths[0], 1), *widths[1:]])]
        for layer in self.layers:
            layer.bias = nn.Parameter(layer.bias.detach()[:, None])
        self.registered = nn.ModuleList(self.layers)

    def forward(self, h: Tensor) -> Tensor:
        if h.shape[0] == 0:
            h = h.new_zeros(1, h.shape[1])
        for depth, layer in enumerate(self.layers):
            h = torch.addmm(layer.bias, layer.weight, h.relu_() if depth else h)
        return h


class Couplings(nn.Module):
    """RealNVP blocks. In turn they scale and shift the even and the odd coordinates.

    Each reads the other coordinates and the features. One dimension is moved by every block.
    """

    def __init__(self, dimensions: int, features: int, flow: Flow) -> None:
        super().__init__()
        self.flow = flow
        self.halves = [list(range(start, dimensions, 2)) for start in (0, 1)]
        self.blocks: list[tuple[int, Perceptron]] = []
        for block in range(flow.blocks):
            side = block % min(dimensions, 2)
            hidden = [flow.hidden_units] * flow.hidden_layers
            widths = [len(self.halves[1 - side]) + features, *hidden, 2 * len(self.halves[side])]
            self.blocks.append((side, Perceptron(widths)))
        self.registered = nn.ModuleList(block for _, block in self.blocks)

    def _step(self, block: Perceptron, kept: Tensor, features: Tensor) -> tuple[Tensor, Tensor]:
        shift, raw = block.forward(torch.cat([kept, features])).chunk(2)
        scale = nn.functional.softplus(raw) + self.flow.scale_floor
        return nn.functional.hardtanh(scale, 0.0, self.flow.scale_ceiling), shift

    def forward(self, latent: Tensor, features: Tensor) -> Tensor:
        halves = [latent[0::2], latent[1::2]]
        for side, block in self.blocks:
            scale, shift = self._step(block, halves[1 - side], features)
            halves[side] = halves[side] * scale + shift
        state = torch.empty_like(latent)
        state[0::2], state[1::2] = halves
        return state

    def inverse(self, state: Tensor, features: Tensor) -> tuple[Tensor, Tensor]:
        """The latent, even coordinates first, and the summed log volume of `forward` there."""
        if not self.blocks:
            return state, state.new_zeros(())
        halves, scales = [state[0::2], state[1::2]], []
        for side, block in reversed(self.blocks):
            scale, shift = self._step(block, halves[1 - side], features)
            halves[side] = (halves[side] - shift) / scale
            scales.append(scale)
        return torch.cat(halves), torch.cat(scales).log().sum()


class Network(nn.Module):
    """Maps a standard normal latent to data, given a context."""

    gain_unit = 1.0  # of training.stop_gain

    def __init__(self, dimensions: int, features: int, log_volume: float) -> None:
        """`log_volume` is that of the fixed map from the network's units to the data's."""
        super().__init__()
        self.dimensions, self.features = dimensions, features
        self.constant = log_volume + 0.5 * dimensions * math.log(2 * math.pi)

    def prepare(self, samples: Samples) -> Tensor:
        """Outputs above features, in the network's units, as `surprise` takes them."""
        raise NotImplementedError

    def surprise(self, batch: Tensor) -> Tensor:
        """Summed negative log-likelihood, less `constant` for each sample."""
        raise NotImplementedError

    def generate(self, latent: Floats, context: Floats) -> Floats:
        """The data that these rows map to."""
        raise NotImplementedError

    @torch.no_grad()
    def loss(self, batch: Tensor) -> float:
        """Mean negative log-likelihood, in the units of the data."""
        return self.surprise(batch).item() / batch.shape[1] + self.constant


class RealNVP(Network):
    """The paper's flow: every block reads the whole context."""

    def __init__(
        self, dimensions: int, features: int, flow: Flow, inputs: Inputs | None = None
    ) -> None:
        super().__init__(dimensions, features, -dimensions * math.log(flow.data_scale))
        self.flow, self.inputs = flow, inputs or Inputs(np.zeros(features), np.ones(features))
        self.couplings = Couplings(dimensions, features, flow)

    def prepare(self, samples: Samples) -> Tensor:
        state = (samples.y + self.flow.data_shift) * self.flow.data_scale
        return _columns(state, self.inputs(samples.context))

    def surprise(self, batch: Tensor) -> Tensor:
        latent, volume = self.couplings.inverse(batch[: self.dimensions], batch[self.dimensions :])
        return torch.add(volume, latent.square().sum(), alpha=0.5)

    @torch.no_grad()
    def generate(self, latent: Floats, context: Floats) -> Floats:
        state = self.couplings(_columns(latent), _columns(self.inputs(context)))
        return np.asarray(state.numpy().T / self.flow.data_scale - self.flow.data_shift)


class ContextFlow(Network):
    """A context network in front of coupling blocks. Without blocks, its sets are ellipsoids.

    The baseline's residual is shift + outer * mix(inner * blocks(latent, features)). The context
    gives all but the matrix `mix`: `outer` widens single outputs and `inner` their joint swings,
    so that variances and correlations both follow the context.
    """

    def __init__(self, baseline: Baseline, layers: list[int], flow: Flow) -> None:
        features, dimensions = baseline.weight.shape
        super().__init__(dimensions, features, np.linalg.slogdet(baseline.colour)[1])
        self.baseline, self.far = baseline, float(chdtri(dimensions, OUTLIER_CHANCE))
        # A large covariance keeps gaining a little for hundreds of epochs.
        self.gain_unit = max(dimensions / 3, 1.0) ** 2
        passed = flow.context_features if flow.blocks else 0
        self.parts = [dimensions, 2 * dimensions, passed]
        self.front = Perceptron([features, *layers, sum(self.parts)])
        self.unmix = nn.Parameter(_columns(baseline.components.T))
        self.couplings = Couplings(dimensions, passed, flow)
        with torch.no_grad():  # start as the baseline, with blocks that change nothing
            self.front.layers[-1].weight[: 3 * dimensions] = 0.0
            self.front.layers[-1].bias[: 3 * dimensions] = 0.0
            for _, block in self.couplings.blocks:
                block.layers[-1].weight.zero_()
                shift, raw = block.layers[-1].bias.chunk(2)
                shift.zero_()
                raw.fill_(math.log(math.e - 1))

    def _front(self, seen: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Shift, logarithms of the outer and inner scales, and features for the blocks."""
        shift, logs, features = self.front.forward(seen).split(self.parts)
        return shift, nn.functional.hardtanh(logs, -LOG_SCALE_LIMIT, LOG_SCALE_LIMIT), features

    def prepare(self, samples: Samples) -> Tensor:
        return _columns(self.baseline.residual(samples), self.baseline.inputs(samples.context))

    def surprise(self, batch: Tensor) -> Tensor:
        shift, logs, features = self._front(batch[self.dimensions :])
        outer, inner = (-logs).exp().chunk(2)
        state = self.unmix @ ((batch[: self.dimensions] - shift) * outer) * inner
        latent, volume = self.couplings.inverse(state, features)
        volume = volume + logs.sum() - batch.shape[1] * torch.linalg.slogdet(self.unmix)[1]
        # Past `far` a sample counts only by its logarithm, or one faulty reading would widen
        # every set and decide when training stops.
        size = latent.square().sum(dim=0)
        tamed = size.clamp(max=self.far) + self.far * (size / self.far).clamp(min=1.0).log()
        return torch.add(volume, tamed.sum(), alpha=0.5)

    @torch.no_grad()
    def generate(self, latent: Floats, context: Floats) -> Floats:
        shift, logs, features = self._front(_columns(self.baseline.inputs(context)))
        outer, inner = logs.exp().chunk(2)
        state = inner * self.couplings(_columns(latent), features)
        residual = shift + outer * torch.linalg.solve(self.unmix.double(), state.double())
        return self.baseline.forecast(context) + residual.numpy().T @ self.baseline.colour
