"""Maximum-likelihood training with the paper's schedule."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.utils import parameters_to_vector, vector_to_parameters

from condflex.config.models import Training
from condflex.errors import CondflexError
from condflex.flow.network import Network
from condflex.flow.samples import Samples

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trained:
    network: Network
    seed: int
    train_loss: list[float]
    validation_loss: list[float]


class Adam:
    """Adam with gradient clipping, on all weights as one vector.

    It takes the steps of `torch.optim.AdamW`, whose import and bookkeeping cost more than these
    small networks do.
    """

    def __init__(self, network: torch.nn.Module, training: Training) -> None:
        self.parameters, self.rate = list(network.parameters()), training.learning_rate
        self.clip = training.gradient_clip
        self.shrink = parameters_to_vector(
            torch.full_like(value, training.weight_decay if name.endswith("weight") else 0.0)
            for name, value in network.named_parameters()
        )
        self.weights = parameters_to_vector(self.parameters).detach()
        vector_to_parameters(self.weights, self.parameters)  # now they are views of `weights`
        self.mean, self.square = torch.zeros_like(self.weights), torch.zeros_like(self.weights)
        self.average, self.memory = self.weights.clone(), training.averaging_steps
        self.steps = 0

    def step(self, total: Tensor, count: int) -> None:
        """Descend on total / count."""
        parts = torch.autograd.grad(total, self.parameters)
        gradient = torch.cat([part.reshape(-1) for part in parts])
        norm = torch.linalg.vector_norm(gradient).item() / count
        gradient *= min(1.0, self.clip / (norm + 1e-6)) / count
        self.steps += 1
        self.mean.lerp_(gradient, 0.1)
        self.square.lerp_(gradient.square_(), 0.001)
        root = math.sqrt(1 - 0.999**self.steps)
        size = self.rate * root / (1 - 0.9**self.steps)
        self.weights.addcmul_(self.weights, self.shrink, value=-self.rate)
        self.weights.addcdiv_(self.mean, self.square.sqrt().add_(1e-8 * root), value=-size)
        self.average.lerp_(self.weights, 1 / min(self.steps, self.memory))

    @contextmanager
    def averaged(self) -> Iterator[None]:
        """Within the block, the network has the running average of its weights."""
        latest = self.weights.clone()
        self.weights.copy_(self.average)
        yield
        self.weights.copy_(latest)


def _epoch(network: Network, optimiser: Adam, data: Tensor, batch_size: int) -> float:
    total, count = 0.0, data.shape[1]
    shuffled = data.gather(1, torch.randperm(count).expand_as(data))
    for batch in shuffled.split(batch_size, dim=1):
        surprise = network.surprise(batch)
        optimiser.step(surprise, batch.shape[1])
        total += surprise.item()
    return total / count + network.constant


def _train(
    network: Network, fitting: Samples, validation: Samples, training: Training, seed: int
) -> Trained:
    data, held = network.prepare(fitting), network.prepare(validation)
    optimiser = Adam(network, training)
    result, gain = Trained(network, seed, [], []), training.stop_gain * network.gain_unit
    best, best_weights, mark, idle, stalled = math.inf, None, math.inf, 0, 0
    for epoch in range(1, training.max_epochs + 1):
        loss = _epoch(network, optimiser, data, training.batch_size)
        with optimiser.averaged():
            score = network.loss(held)
        if not math.isfinite(loss + score):
            logger.warning("seed %d: training diverged in epoch %d", seed, epoch)
            break
        result.train_loss.append(loss)
        result.validation_loss.append(score)
        stalled += 1
        if score < best:
            best, best_weights, stalled = score, optimiser.average.clone(), 0
        elif stalled > training.decay_patience:
            optimiser.rate, stalled = optimiser.rate * training.decay, 0
        mark, idle = (score, 0) if score < mark - gain else (mark, idle + 1)
        if idle >= training.stop_patience:
            break
        if epoch % 200 == 0:
            logger.info("seed %d, epoch %d: validation loss %.3f", seed, epoch, best)
    if best_weights is None:
        raise CondflexError("Training diverged at once. Try a lower training.learning_rate.")
    optimiser.weights.copy_(best_weights)
    logger.info("seed %d: validation loss %.3f after %d epochs", seed, best, epoch)
    return result


def train(
    build: Callable[[], Network], fitting: Samples, validation: Samples, training: Training
) -> Trained:
    """Train each seed and keep the best on the validation data.

    One thread is as fast as several at this size, and makes the result independent of their count.
    """
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        runs = []
        for seed in range(training.seed, training.seed + training.seeds):
            with torch.random.fork_rng(devices=[]):
                torch.manual_seed(seed)
                runs.append(_train(build(), fitting, validation, training, seed))
    finally:
        torch.set_num_threads(threads)
    return min(runs, key=lambda run: min(run.validation_loss))
