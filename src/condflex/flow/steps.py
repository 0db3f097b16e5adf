"""The workflow's step from a contexts file to a model file."""

import logging
from pathlib import Path

import numpy as np
import xarray as xr

from condflex.config.models import Recipe
from condflex.config.study import Days
from condflex.data.system import names
from condflex.files import read_dataset
from condflex.flow.cube import forecast_cube, linear_cube
from condflex.flow.graph import placement
from condflex.flow.model import Model
from condflex.flow.samples import FULL_YEAR_DAYS, Samples, Split, share_of_year, split_samples

logger = logging.getLogger(__name__)

# A context network learns the seasons only if no stretch of the year this long is without data.
LONGEST_UNSEEN_DAYS = 14


def _without_unseen_seasons(
    contexts: xr.Dataset, recipe: Recipe, train: Days, split: Split
) -> Samples:
    """Keep a context network from learning the day of the year from a part of the year.

    It would extrapolate to the other seasons with great confidence. A feature that is constant in
    the fitting hours gets no weight, so the model still takes the same contexts. The paper's flows
    stay as they are, with a warning.
    """
    fitting = split.fitting
    if not recipe.context.year_harmonics:
        return fitting
    if recipe.set == "flow" and recipe.flow.context_layers is None:
        if share_of_year(train) < 1:
            logger.warning(
                "period.train is shorter than a year, so context.year_harmonics shows the model "
                "seasons that it never learned. Its probabilities may be far off for them."
            )
        return fitting
    days = np.unique(np.concatenate([part.times.day_of_year for part in split]))
    if np.diff(days, append=days[0] + FULL_YEAR_DAYS).max() <= LONGEST_UNSEEN_DAYS:
        return fitting
    logger.info("The training hours do not cover a year, so context.year_harmonics is not used.")
    seasonal = np.char.startswith(names(contexts, "feature"), "year_")
    return Samples(fitting.y, np.where(seasonal, 0.0, fitting.context))


def make_model(contexts: xr.Dataset, recipe: Recipe, train: Days, centre: Model | None) -> Model:
    """Train one variant, or build its cube, and measure its sets on the calibration hours.

    Parameters
    ----------
    contexts
        From `build_contexts`, with the recipe's `context` and `forecast`.
    recipe
        The variant's settings, from `Config.recipe`.
    train
        First and last UTC day to learn from.
    centre
        For a cube, the model on whose forecast it is centred. None: on the newest known value.

    Examples
    --------
    ::

        model = make_model(contexts, config.recipe("ellipsoid"), config.period.train, None)
        centre, matrix = model.affine(contexts["context"].sel(time="2018-06-01 12:00").values)
    """
    uncertain = contexts["uncertain"].to_numpy().tolist()
    split = split_samples(contexts, train, recipe.training)
    if recipe.set != "cube":
        from condflex.flow.learn import learn  # a cube needs no ONNX Runtime

        fitting = _without_unseen_seasons(contexts, recipe, train, split)
        model = learn(fitting, split.validation, recipe, uncertain)
    elif centre is not None:
        model = forecast_cube(centre)
    else:
        model = linear_cube(placement(uncertain), np.zeros(len(uncertain)), uncertain)
    realised = contexts["target"].sel(time=split.calibration.times).to_numpy()
    return model.described(
        outputs=names(contexts, "output"),
        features=names(contexts, "feature"),
        load_scale_mw=contexts["load_scale_mw"].to_numpy().tolist(),
        recipe=recipe.plain(),
        synthetic=bool(contexts.attrs["synthetic"]),
        held_out_sizes=np.sort(model.size_of(realised, split.calibration.context)).tolist(),
    )


def write_model(
    contexts_path: Path, recipe: Recipe, train: Days, centre_path: Path | None, path: Path
) -> None:
    centre = None if centre_path is None else Model.load(centre_path)
    make_model(read_dataset(contexts_path, "contexts"), recipe, train, centre).save(path)
