"""Fit a flow on arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from condflex.api.arguments import rows
from condflex.api.sets import UncertaintySet
from condflex.api.units import RANGE, Standardisation, in_units
from condflex.arrays import Floats
from condflex.config.models import Context, Flow, Forecast, Recipe, Training
from condflex.config.schema import explain
from condflex.errors import CondflexError, suggest
from condflex.flow.learn import learn
from condflex.flow.samples import Samples, held_out

MIN_ROWS = 20
BLOCKS = 200  # runs of consecutive rows, from which the validation rows are drawn
FLOW_SETTINGS = set(Flow.model_fields) - {"data_shift", "data_scale"}
TRAINING_SETTINGS = set(Training.model_fields) - {"block_hours", "calibration_share"}


def _recipe(settings: dict[str, Any]) -> Recipe:
    known = FLOW_SETTINGS | TRAINING_SETTINGS
    for key in settings.keys() - known:
        raise CondflexError(f"fit_flow has no setting '{key}'. {suggest(key, known)}")
    flow = {key: value for key, value in settings.items() if key in FLOW_SETTINGS}
    if flow.get("blocks") == 0 and flow.get("context_layers") is None:
        raise CondflexError("With blocks=0 and no context_layers, there is nothing to train.")
    try:
        return Recipe(
            set="flow",
            forecast=Forecast(),
            context=Context(),
            flow=Flow(data_shift=0.0, data_scale=1.0, **flow),
            training=Training(**{key: settings[key] for key in settings.keys() - flow}),
        )
    except ValidationError as error:
        raise CondflexError(explain(error)) from None


def _samples(
    y: ArrayLike, context: ArrayLike | None, prefix: str = "", like: Samples | None = None
) -> Samples:
    points = rows(y, f"{prefix}y", like.y.shape[1] if like else None)
    if not points.size:
        raise CondflexError(f"{prefix}y is empty.")
    known = np.zeros((len(points), 0)) if context is None else rows(context, f"{prefix}context")
    if len(known) != len(points):
        raise CondflexError(f"{prefix}context has {len(known)} rows, but y has {len(points)}.")
    if like and known.shape[1] != like.context.shape[1]:
        raise CondflexError(
            f"{prefix}context has {known.shape[1]} column(s), but context has "
            f"{like.context.shape[1]}."
        )
    return Samples(points, known)


def _units(data: Floats, name: str) -> Standardisation:
    units = Standardisation.of(data)
    odd = (units.unit < RANGE[0]) | (np.maximum(units.unit, np.abs(units.origin)) > RANGE[1])
    if odd.any():
        raise CondflexError(
            f"{name}[:, {odd.argmax()}] is on a scale outside {RANGE[0]} to {RANGE[1]}; rescale it."
        )
    return units


def fit_flow(
    y: ArrayLike,
    context: ArrayLike | None = None,
    *,
    validation_y: ArrayLike | None = None,
    validation_context: ArrayLike | None = None,
    **settings: Any,
) -> UncertaintySet:
    """Learn the distribution of `y` given `context` as a RealNVP flow.

    Parameters
    ----------
    y
        The uncertain values, a row for each observation, in any units. At least 20 rows.
    context
        What was known beforehand, a row for each observation, in any units.
    validation_y, validation_context
        Data that stop the training. Without them, runs of consecutive rows are held out.
    **settings
        Keys of the config sections `flow` and `training`, such as `blocks=5, hidden_units=12`.
        With `seeds=5`, five flows are trained and the one with the best likelihood on the
        validation data is kept.

    Returns
    -------
    UncertaintySet
        A flow, whose index is the squared radius of a latent ball. It speaks the data's units.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> temperature = rng.uniform(-5, 25, 500)
    >>> demand = 30 - temperature + rng.gamma(4, 3, 500)
    >>> fit_flow(demand, context=temperature, max_epochs=2)
    <UncertaintySet: flow, 1 dimension(s), 1 context feature(s)>
    """
    recipe, fitting = _recipe(settings), _samples(y, context)
    if (count := len(fitting.y)) < MIN_ROWS:
        raise CondflexError(f"y has {count} row(s), one per observation; {MIN_ROWS} is the least.")
    if validation_y is not None:
        validation = _samples(validation_y, validation_context, "validation_", fitting)
    elif validation_context is not None:
        raise CondflexError("validation_context was given without validation_y.")
    else:
        blocks = np.arange(count) * BLOCKS // count
        held = held_out(blocks, recipe.training.validation_share, recipe.training.seed)
        fitting, validation = fitting[~held], fitting[held]
    if (constant := np.ptp(fitting.y, axis=0) == 0).any():
        raise CondflexError(f"y[:, {constant.argmax()}] is constant; write it into g as a number.")
    of_y, of_context = _units(fitting.y, "y"), _units(fitting.context, "context")

    def standard(samples: Samples) -> Samples:
        return Samples(of_y.standard(samples.y), of_context.standard(samples.context))

    model = learn(standard(fitting), standard(validation), recipe, [True] * len(of_y.unit))
    return UncertaintySet(in_units(model, of_y, of_context))
