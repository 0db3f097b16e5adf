"""The two kinds of flow that are trained: the paper's, and one with a context network in front.

A flow maps a standard normal latent to the data. Training needs the other direction: the negative
log-likelihood of an observation is half its latent's squared length, plus the logarithm of the
factor by which the flow stretches volume there, plus a constant.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from condflex.arrays import Floats
from condflex.config.models import Flow
from condflex.flow.draws import Draws
from condflex.flow.layers import Couplings, Parameter, Perceptron, Singles
from condflex.flow.samples import Samples
from condflex.flow.scaling import Baseline, Inputs

LOG_SCALE_LIMIT = 6.0  # a context network widens or narrows a coordinate by at most e^6, or 400
OUTLIER_CHANCE = 1e-6  # of a normal latent lying past `ContextFlow.outlier_size`
USUAL_DIMENSIONS = 3  # the paper's, for which training.stop_gain is meant


def _columns(*rows: Floats) -> Singles:
    """Tables with a row per sample, stacked as `layers` takes them."""
    return np.ascontiguousarray(np.hstack(rows, dtype=np.float32).T)


class FlowNetwork(ABC):
    """A flow in training. `export` turns it into a `Model`."""

    parameters: list[Parameter]
    stop_gain_factor = 1.0  # on training.stop_gain

    def __init__(self, dimensions: int, features: int, log_volume: float) -> None:
        """`log_volume` is that of the fixed map from the network's units to the data's."""
        self.dimensions, self.features = dimensions, features
        self.constant = log_volume + 0.5 * dimensions * math.log(2 * math.pi)

    @abstractmethod
    def prepare(self, samples: Samples) -> Singles:
        """A column per sample, with outputs above features, in the network's units."""

    @abstractmethod
    def total_loss(self, batch: Singles, differentiate: bool) -> float:
        """Negative log-likelihood of prepared samples, summed, less `constant` for each sample.

        With `differentiate`, its gradient is left in `parameters`.
        """

    @abstractmethod
    def generate(self, latent: Floats, context: Floats) -> Floats:
        """The data that these rows map to."""

    def loss(self, batch: Singles) -> float:
        """Mean negative log-likelihood of prepared samples, in the units of the data."""
        return float(self.total_loss(batch, differentiate=False) / batch.shape[1] + self.constant)


class RealNVP(FlowNetwork):
    """The paper's flow: coupling blocks, each of which reads the whole context."""

    def __init__(self, dimensions: int, inputs: Inputs, flow: Flow, draws: Draws) -> None:
        super().__init__(dimensions, len(inputs.mean), -dimensions * math.log(flow.data_scale))
        self.flow, self.inputs = flow, inputs
        self.couplings = Couplings(dimensions, self.features, flow, draws)
        self.parameters = self.couplings.parameters

    def prepare(self, samples: Samples) -> Singles:
        state = (samples.y + self.flow.data_shift) * self.flow.data_scale
        return _columns(state, self.inputs(samples.context))

    def total_loss(self, batch: Singles, differentiate: bool) -> float:
        k = self.dimensions
        latent, log_volume = self.couplings.inverse(batch[:k], batch[k:])
        if differentiate:
            self.couplings.backward(d_latent=latent, features=0)
        return log_volume + 0.5 * float(np.square(latent).sum())

    def generate(self, latent: Floats, context: Floats) -> Floats:
        state = self.couplings.forward(_columns(latent), _columns(self.inputs(context)))
        return state.T.astype(float) / self.flow.data_scale - self.flow.data_shift


class ContextTerms(NamedTuple):
    """What a context network gives for each sample."""

    shift: Singles
    log_scales: Singles  # of `outer`, above those of `inner`
    features: Singles  # for the blocks


class ContextFlow(FlowNetwork):
    """A context network in front of coupling blocks. Without blocks, its sets are ellipsoids.

    The baseline's residual is shift + outer * mix(inner * blocks(latent, features)). The context
    gives all but the matrix `mix`: `outer` widens single outputs and `inner` their joint swings,
    so that variances and correlations both follow the context. What is learned is the inverse of
    `mix`, called `unmix`.
    """

    def __init__(self, baseline: Baseline, layers: list[int], flow: Flow, draws: Draws) -> None:
        from scipy.special import chdtri  # slow to import, and the paper's flows do not need it

        features, k = baseline.weight.shape
        super().__init__(k, features, np.linalg.slogdet(baseline.covariance_root)[1])
        self.baseline, self.outlier_size = baseline, float(chdtri(k, OUTLIER_CHANCE))
        # A large covariance keeps gaining a little for hundreds of epochs.
        self.stop_gain_factor = max(k / USUAL_DIMENSIONS, 1.0) ** 2
        self.block_features = flow.context_features if flow.blocks else 0
        self.front = Perceptron([features, *layers, 3 * k + self.block_features], draws)
        self.unmix = Parameter.starting_at(baseline.components)
        self.couplings = Couplings(k, self.block_features, flow, draws)
        self.parameters = [self.unmix, *self.front.layers, *self.couplings.parameters]
        self.front.layers[-1].value[: 3 * k] = 0.0  # start as the baseline
        self.couplings.start_as_identity()

    def _conditions(self, seen: Singles) -> ContextTerms:
        output, k = self.front.forward(seen), self.dimensions
        log_scales = output[k : 3 * k].clip(-LOG_SCALE_LIMIT, LOG_SCALE_LIMIT)
        return ContextTerms(output[:k], log_scales, output[3 * k :])

    def prepare(self, samples: Samples) -> Singles:
        return _columns(self.baseline.residual(samples), self.baseline.inputs(samples.context))

    def total_loss(self, batch: Singles, differentiate: bool) -> float:
        k, count, unmix = self.dimensions, batch.shape[1], self.unmix.value
        shift, log_scales, features = self._conditions(batch[k:])
        scales = np.exp(log_scales)
        outer, inner = scales[:k], scales[k:]
        mixed = (batch[:k] - shift) / outer
        state = unmix @ mixed / inner
        latent, log_volume = self.couplings.inverse(state, features)
        log_volume += float(log_scales.sum() - count * np.linalg.slogdet(unmix)[1])
        # Past `outlier_size` a sample counts only by its logarithm, or one faulty reading would
        # widen every set and decide when training stops.
        size = np.square(latent).sum(axis=0)
        excess = np.maximum(size / self.outlier_size, 1.0)
        counted = size / excess + self.outlier_size * np.log(excess)
        if differentiate:
            d_state, d_features = self.couplings.backward(latent / excess, self.block_features)
            d_unmixed = d_state / inner
            self.unmix.gradient[:] = d_unmixed @ mixed.T - count * np.linalg.inv(unmix).T
            d_mixed = unmix.T @ d_unmixed
            d_log_scales = 1 - np.concatenate([d_mixed * mixed, d_state * state])
            d_log_scales *= np.abs(log_scales) < LOG_SCALE_LIMIT
            self.front.backward(np.concatenate([-d_mixed / outer, d_log_scales, d_features]), 0)
        return log_volume + 0.5 * float(counted.sum())

    def generate(self, latent: Floats, context: Floats) -> Floats:
        shift, log_scales, features = self._conditions(_columns(self.baseline.inputs(context)))
        outer, inner = np.split(np.exp(log_scales), 2)
        state = inner * self.couplings.forward(_columns(latent), features)
        residual = shift + outer * np.linalg.solve(self.unmix.value.astype(float), state)
        return np.asarray(
            self.baseline.forecast(context) + residual.T @ self.baseline.covariance_root
        )
