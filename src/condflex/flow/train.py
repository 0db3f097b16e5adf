"""Maximum-likelihood training with the paper's schedule."""

import copy
import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from condflex.config.models import Training
from condflex.errors import CondflexError
from condflex.flow.network import RealNVP
from condflex.flow.samples import Samples

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Trained:
    network: RealNVP
    seed: int
    train_loss: list[float]
    validation_loss: list[float]


def _tensors(samples: Samples) -> tuple[Tensor, Tensor]:
    return torch.tensor(samples.y).float(), torch.tensor(samples.context).float()


def _train(
    network: RealNVP, fitting: Samples, validation: Samples, training: Training, seed: int
) -> Trained:
    y, context = _tensors(fitting)
    held = _tensors(validation)
    optimiser = torch.optim.Adam(network.parameters(), lr=training.learning_rate, fused=True)
    schedule = torch.optim.lr_scheduler.ReduceLROnPlateau(
        optimiser, factor=training.decay, patience=training.decay_patience, threshold=0
    )
    result = Trained(network, seed, [], [])
    best, best_weights, mark, idle = math.inf, None, math.inf, 0
    for epoch in range(1, training.max_epochs + 1):
        total = 0.0
        for rows in torch.randperm(len(y)).split(training.batch_size):
            optimiser.zero_grad()
            loss = network.loss(y[rows], context[rows])
            loss.backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), training.gradient_clip)
            optimiser.step()
            total += loss.item() * len(rows)
        with torch.no_grad():
            score = network.loss(*held).item()
        if not math.isfinite(score + total):
            break
        result.train_loss.append(total / len(y))
        result.validation_loss.append(score)
        schedule.step(score)
        if score < best:
            best, best_weights = score, copy.deepcopy(network.state_dict())
        mark, idle = (score, 0) if score < mark - training.stop_gain else (mark, idle + 1)
        if idle >= training.stop_patience:
            break
        if epoch % 200 == 0:
            logger.info("seed %d, epoch %d: validation loss %.3f", seed, epoch, best)
    if best_weights is None:
        raise CondflexError("Training diverged at once. Try a lower training.learning_rate.")
    network.load_state_dict(best_weights)
    logger.info("seed %d: validation loss %.3f after %d epochs", seed, best, epoch)
    return result


def train(
    build: Callable[[], RealNVP], fitting: Samples, validation: Samples, training: Training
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
