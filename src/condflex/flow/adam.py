"""The optimiser: Adam with weight decay, gradient clipping and a running average of the weights."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from condflex.config.models import Training
from condflex.flow.layers import Parameter

# The usual constants of Adam (Kingma and Ba, arXiv 1412.6980), and PyTorch's for clipping.
MEAN_MEMORY = 0.9  # share of the gradient's running mean that each step keeps
SQUARE_MEMORY = 0.999  # the same for the running mean of its square
EPSILON = 1e-8  # keeps a step finite where the gradient is zero
CLIP_EPSILON = 1e-6


class Adam:
    """Takes the steps of PyTorch's `AdamW`, on all parameters as the one vector `weights`."""

    def __init__(self, parameters: Sequence[Parameter], training: Training) -> None:
        self.training, self.rate, self.steps = training, training.learning_rate, 0
        self.weights = np.concatenate([parameter.value.ravel() for parameter in parameters])
        self._decays = np.concatenate([parameter.decays.ravel() for parameter in parameters])
        self._gradient, self._mean, self._square = np.zeros((3, len(self.weights)), np.float32)
        self.average = self.weights.copy()
        start = 0
        for parameter in parameters:  # from here on, each is a view into the long vectors
            part, shape = slice(start, start + parameter.value.size), parameter.value.shape
            parameter.value = self.weights[part].reshape(shape)
            parameter.gradient = self._gradient[part].reshape(shape)
            start = part.stop

    def step(self, count: int) -> None:
        """Descend along the parameters' gradients, which are sums over `count` samples."""
        training, gradient = self.training, self._gradient
        norm = math.sqrt(gradient @ gradient) / count
        gradient *= min(1.0, training.gradient_clip / (norm + CLIP_EPSILON)) / count
        self.steps += 1
        self._mean += (1 - MEAN_MEMORY) * (gradient - self._mean)
        self._square += (1 - SQUARE_MEMORY) * (gradient * gradient - self._square)
        # Both running means start at zero, which these two factors make up for.
        mean_factor = 1 - MEAN_MEMORY**self.steps
        root_factor = math.sqrt(1 - SQUARE_MEMORY**self.steps)
        if training.weight_decay:
            self.weights -= self.rate * training.weight_decay * self._decays * self.weights
        direction = self._mean / (np.sqrt(self._square) + EPSILON * root_factor)
        self.weights -= self.rate * root_factor / mean_factor * direction
        newest = 1 / min(self.steps, training.averaging_steps)
        self.average *= 1 - newest
        self.average += newest * self.weights

    @contextmanager
    def averaged(self) -> Iterator[None]:
        """Within the block, the parameters have the running average of their values."""
        latest = self.weights.copy()
        self.weights[:] = self.average
        yield
        self.weights[:] = latest
