"""Samples in, trained and exported model out."""

import logging
from collections.abc import Callable
from functools import partial

import numpy as np

from condflex.config.models import ELLIPSOID_LAYERS, Recipe
from condflex.flow.draws import Draws
from condflex.flow.export import export
from condflex.flow.model import Model
from condflex.flow.network import ContextFlow, FlowNetwork, RealNVP
from condflex.flow.samples import Samples
from condflex.flow.scaling import Baseline, Inputs
from condflex.flow.train import Trained, train

logger = logging.getLogger(__name__)

STALLED_LOSS = 1.0  # for each dimension, above a linear regression's: sets about e times as wide


def _builder(
    fitting: Samples, validation: Samples, recipe: Recipe
) -> Callable[[Draws], FlowNetwork]:
    """What makes the untrained network that the recipe describes."""
    flow, layers = recipe.flow, recipe.flow.context_layers
    if recipe.set == "ellipsoid":
        flow = flow.model_copy(update={"blocks": 0})
        layers = ELLIPSOID_LAYERS if layers is None else layers
    if layers is not None:
        return partial(ContextFlow, Baseline.fit(fitting, validation), layers, flow)
    return partial(RealNVP, fitting.y.shape[1], Inputs.where_needed(fitting.context), flow)


def _regression_loss(fitting: Samples, validation: Samples) -> float:
    """The validation loss of a linear regression with independent normal errors."""
    known, held = (np.c_[part.context, np.ones(len(part.y))] for part in (fitting, validation))
    errors = validation.y - held @ np.linalg.lstsq(known, fitting.y)[0]
    with np.errstate(divide="ignore"):
        return float(0.5 * (1 + np.log(2 * np.pi * np.mean(errors**2, axis=0))).sum())


def _warn_if_stalled(trained: Trained, fitting: Samples, validation: Samples) -> None:
    """Some seeds leave the paper's flow on a plateau, where it has learned next to nothing."""
    loss, simple = min(trained.validation_loss), _regression_loss(fitting, validation)
    if loss > simple + STALLED_LOSS * fitting.y.shape[1]:
        logger.warning(
            "Training stalled at a validation loss of %.2f, where a linear regression has %.2f. "
            "Set training.seeds to 5, which keeps the best of five tries.",
            *(loss, simple),
        )


def learn(fitting: Samples, validation: Samples, recipe: Recipe, uncertain: list[bool]) -> Model:
    """Train a flow or an ellipsoid on any samples.

    Parameters
    ----------
    fitting
        The samples that set the weights.
    validation
        The samples that stop the training and pick among seeds.
    recipe
        Its `set`, `flow` and `training` are used.
    uncertain
        For each output of the model, whether it is the next column of `y`. The others are 0.

    Examples
    --------
    ::

        samples, held = Samples(y, context), np.arange(len(y)) >= 0.85 * len(y)
        model = learn(samples[~held], samples[held], config.recipe("nf"), [True] * y.shape[1])
    """
    trained = train(_builder(fitting, validation, recipe), fitting, validation, recipe.training)
    if len(trained.validation_loss) < recipe.training.max_epochs:
        _warn_if_stalled(trained, fitting, validation)
    model = export(
        trained.network,
        uncertain,
        validation.context,
        "ellipsoid" if recipe.set == "ellipsoid" else "flow",
    )
    return model.described(
        seed=trained.seed, train_loss=trained.train_loss, validation_loss=trained.validation_loss
    )
