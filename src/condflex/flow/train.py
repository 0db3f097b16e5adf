"""Maximum-likelihood training with the paper's schedule."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from condflex.config.models import Training
from condflex.errors import CondflexError
from condflex.flow.adam import Adam
from condflex.flow.draws import Draws
from condflex.flow.layers import Singles
from condflex.flow.network import FlowNetwork
from condflex.flow.samples import Samples

logger = logging.getLogger(__name__)

EPOCHS_PER_LOG_LINE = 200


@dataclass(frozen=True)
class Trained:
    """A network at its best epoch, and the mean negative log-likelihood of every epoch."""

    network: FlowNetwork
    seed: int
    train_loss: list[float]
    validation_loss: list[float]


@dataclass
class Plateau:
    """Counts the epochs since the validation loss last fell by more than `gain`."""

    gain: float
    lowest: float = math.inf
    epochs: int = 0

    def fell_to(self, loss: float) -> bool:
        """Note an epoch's loss, and say whether it ends the plateau."""
        fell = loss < self.lowest - self.gain
        self.lowest, self.epochs = (loss, 0) if fell else (self.lowest, self.epochs + 1)
        return fell


def _epoch(network: FlowNetwork, optimiser: Adam, rows: Singles, draws: Draws) -> float:
    """One pass over the samples in random order. Returns their mean loss on the way."""
    total, count, batch_size = 0.0, len(rows), optimiser.training.batch_size
    order = draws.permutation(count)
    for start in range(0, count, batch_size):
        batch = rows.take(order[start : start + batch_size], axis=0).T.copy()
        total += network.total_loss(batch, differentiate=True)
        optimiser.step(batch.shape[1])
    return float(total / count + network.constant)


def _train_seed(
    build: Callable[[Draws], FlowNetwork],
    fitting: Samples,
    validation: Samples,
    training: Training,
    seed: int,
) -> Trained:
    draws = Draws(seed)
    network = build(draws)
    rows = network.prepare(fitting).T.copy()  # rows are quicker to pick than columns
    held = network.prepare(validation)
    optimiser, result = Adam(network.parameters, training), Trained(network, seed, [], [])
    slowing, stopping = Plateau(0.0), Plateau(training.stop_gain * network.stop_gain_factor)
    best_weights = None
    for epoch in range(1, training.max_epochs + 1):
        try:
            loss = _epoch(network, optimiser, rows, draws)
            with optimiser.averaged():
                score = network.loss(held)
        except np.linalg.LinAlgError:
            loss = score = math.nan
        if not math.isfinite(loss + score):
            logger.warning("seed %d: training diverged in epoch %d", seed, epoch)
            break
        result.train_loss.append(loss)
        result.validation_loss.append(score)
        if slowing.fell_to(score):
            best_weights = optimiser.average.copy()
        elif slowing.epochs > training.decay_patience:
            optimiser.rate, slowing.epochs = optimiser.rate * training.decay, 0
        if not stopping.fell_to(score) and stopping.epochs >= training.stop_patience:
            break
        if epoch % EPOCHS_PER_LOG_LINE == 0:
            logger.info("seed %d, epoch %d: validation loss %.3f", seed, epoch, slowing.lowest)
    if best_weights is None:
        raise CondflexError("Training diverged at once. Try a lower training.learning_rate.")
    optimiser.weights[:] = best_weights
    logger.info("seed %d: validation loss %.3f after %d epochs", seed, slowing.lowest, epoch)
    return result


def train(
    build: Callable[[Draws], FlowNetwork], fitting: Samples, validation: Samples, training: Training
) -> Trained:
    """Train a network for each seed, and keep the one that does best on `validation`.

    The learning rate falls when the validation loss stalls, and training stops when it has stalled
    for longer. `build` makes an untrained network from a seed's random numbers.
    """
    seeds = range(training.seed, training.seed + training.seeds)
    # One thread is as fast as several at this size, and no result depends on their count. An
    # overflow shows in the loss, where it is reported.
    with threadpool_limits(1, user_api="blas"), np.errstate(all="ignore"):
        runs = [_train_seed(build, fitting, validation, training, seed) for seed in seeds]
    return min(runs, key=lambda run: min(run.validation_loss))
