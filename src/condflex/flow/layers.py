"""The parts of a flow, each with its derivative: small ReLU networks and coupling blocks.

The networks are so small that a library for automatic differentiation spends most of its time on
bookkeeping and on its own import. So each part has a `backward` method, which applies the chain
rule to its latest evaluation. The tests compare every derivative with PyTorch's.

An array here is float32 and has one column per sample. With so few coordinates that is several
times faster than one row per sample. A name like `d_scale` is the derivative of the loss with
respect to `scale`.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from condflex.config.models import Flow
from condflex.flow.draws import Draws

Singles = NDArray[np.float32]

SOFTPLUS_IS_LINEAR = 20.0  # above this, log(1 + exp(x)) equals x in float32


@dataclass
class Parameter:
    """A matrix that is learned."""

    value: Singles
    gradient: Singles  # of the loss, as the latest `backward` left it
    decays: Singles  # 1 for each entry to which weight decay applies, else 0

    @classmethod
    def starting_at(cls, value: NDArray[np.floating], decaying_columns: int = 0) -> "Parameter":
        decays = np.zeros(value.shape, np.float32)
        decays[:, :decaying_columns] = 1.0
        return cls(value.astype(np.float32), np.zeros_like(decays), decays)


def _linear_layer(inputs: int, outputs: int, draws: Draws) -> Parameter:
    """Weights, with the bias as a last column; all start uniform within 1 / sqrt(inputs)."""
    drawn = max(inputs, 1)
    weight = draws.uniform(drawn**-0.5, outputs, drawn)[:, :inputs]
    bias = draws.uniform(drawn**-0.5, outputs, 1)
    return Parameter.starting_at(np.hstack([weight, bias]), decaying_columns=inputs)


class Perceptron:
    """Linear layers with ReLU between them. `widths` starts with the number of inputs."""

    def __init__(self, widths: list[int], draws: Draws) -> None:
        self.layers = [_linear_layer(a, b, draws) for a, b in pairwise(widths)]
        self._read: list[Singles] = []  # each layer's input, above a row of ones for the bias

    def forward(self, *inputs: Singles) -> Singles:
        """The output for these groups of input rows."""
        count = inputs[0].shape[1]
        zeros = np.zeros(count, np.float32)  # numpy compares with a row faster than with a number
        self._read = [np.concatenate([*inputs, zeros[None] + 1])]
        for layer in self.layers[:-1]:
            hidden = np.empty((len(layer.value) + 1, count), np.float32)
            hidden[-1] = 1.0
            np.matmul(layer.value, self._read[-1], out=hidden[:-1])
            self._read.append(np.maximum(hidden, zeros, out=hidden))
        return self.layers[-1].value @ self._read[-1]

    def backward(self, d_output: Singles, rows: int) -> Singles:
        """Set the layers' gradients, and return the derivative for the first `rows` inputs."""
        for layer, read in zip(self.layers[:0:-1], self._read[:0:-1], strict=True):
            np.matmul(d_output, read.T, out=layer.gradient)
            d_output = layer.value[:, :-1].T @ d_output
            d_output *= read[:-1] > 0
        first = self.layers[0]
        np.matmul(d_output, self._read[0].T, out=first.gradient)
        return first.value[:, :rows].T @ d_output


class Block(NamedTuple):
    """A coupling block. Its network gives a shift and a raw scale for each moved coordinate."""

    side: int  # 0: it moves the even coordinates; 1: the odd ones
    network: Perceptron


class Move(NamedTuple):
    """What a block does to the coordinates that it moves: value * scale + shift."""

    scale: Singles
    shift: Singles
    exponential: Singles  # of the raw scale


class Couplings:
    """RealNVP blocks. In turn they scale and shift the even and the odd coordinates.

    Each reads the other coordinates and the features, so it can be undone. A single dimension is
    moved by every block.
    """

    def __init__(self, dimensions: int, features: int, flow: Flow, draws: Draws) -> None:
        self.flow = flow
        self.halves = [list(range(start, dimensions, 2)) for start in (0, 1)]
        self.blocks: list[Block] = []
        for block in range(flow.blocks):
            side = block % min(dimensions, 2)
            hidden = [flow.hidden_units] * flow.hidden_layers
            widths = [len(self.halves[1 - side]) + features, *hidden, 2 * len(self.halves[side])]
            self.blocks.append(Block(side, Perceptron(widths, draws)))
        self._undone: list[tuple[Move, Singles]] = []  # by block: its move, and what it moved

    @property
    def parameters(self) -> list[Parameter]:
        return [layer for block in self.blocks for layer in block.network.layers]

    def start_as_identity(self) -> None:
        """Make each block shift by 0 and scale by 1 (plus `flow.scale_floor`)."""
        for side, network in self.blocks:
            last = network.layers[-1].value
            last[:] = 0.0
            last[len(self.halves[side]) :, -1] = math.log(math.e - 1)  # its softplus is 1

    def _move(self, network: Perceptron, kept: Singles, features: Singles) -> Move:
        """scale = min(softplus(raw) + scale_floor, scale_ceiling)"""
        output = network.forward(kept, features)
        shift, raw = output[: len(output) // 2], output[len(output) // 2 :]
        exponential = np.exp(np.minimum(raw, SOFTPLUS_IS_LINEAR))
        softplus = np.maximum(np.log1p(exponential), raw)
        scale = np.minimum(softplus + self.flow.scale_floor, self.flow.scale_ceiling)
        return Move(scale, shift, exponential)

    def forward(self, latent: Singles, features: Singles) -> Singles:
        """From the latent towards the data."""
        halves = [latent[0::2], latent[1::2]]
        for side, network in self.blocks:
            move = self._move(network, halves[1 - side], features)
            halves[side] = halves[side] * move.scale + move.shift
        return _interleaved(halves)

    def inverse(self, state: Singles, features: Singles) -> tuple[Singles, float]:
        """The latent, and the log determinant of `forward` there, summed over the samples."""
        halves, log_volume, self._undone = [state[0::2], state[1::2]], 0.0, []
        for side, network in reversed(self.blocks):
            move = self._move(network, halves[1 - side], features)
            halves[side] = (halves[side] - move.shift) / move.scale
            log_volume += float(np.log(move.scale).sum())
            self._undone.insert(0, (move, halves[side]))
        return _interleaved(halves), log_volume

    def backward(self, d_latent: Singles, features: int) -> tuple[Singles, Singles]:
        """Set the gradients of a loss that is the log determinant plus a function of the latent.

        Returns the derivatives for the `state` and for the first `features` features of `inverse`.
        """
        d_halves = [d_latent[0::2], d_latent[1::2]]
        d_features = np.zeros((features, d_latent.shape[1]), np.float32)
        for (side, network), (move, moved) in zip(self.blocks, self._undone, strict=True):
            d_scale = (1 - d_halves[side] * moved) / move.scale
            d_raw = d_scale * move.exponential / (1 + move.exponential)
            d_raw *= move.scale < self.flow.scale_ceiling
            d_halves[side] = d_halves[side] / move.scale
            kept = len(self.halves[1 - side])
            d_input = network.backward(np.concatenate([-d_halves[side], d_raw]), kept + features)
            d_halves[1 - side] = d_halves[1 - side] + d_input[:kept]
            d_features += d_input[kept:]
        return _interleaved(d_halves), d_features


def _interleaved(halves: list[Singles]) -> Singles:
    """Even and odd coordinates back in their order."""
    even, odd = halves
    whole = np.empty((len(even) + len(odd), even.shape[1]), np.float32)
    whole[0::2], whole[1::2] = even, odd
    return whole
