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
from condflex.flow.model import Model
from condflex.flow.samples import split_samples

logger = logging.getLogger(__name__)


def make_model(contexts: xr.Dataset, recipe: Recipe, train: Days, centre: Model | None) -> Model:
    uncertain = contexts["uncertain"].to_numpy().tolist()
    fitting, validation, held = split_samples(contexts, train, recipe.training)
    place = np.eye(len(uncertain))[uncertain]
    if recipe.set != "cube":
        from condflex.flow.learn import learn  # torch takes seconds to import

        if recipe.context.year_harmonics and (train[1] - train[0]).days < 364:
            logger.warning(
                "period.train is shorter than a year, so context.year_harmonics shows the model "
                "seasons that it never learned. Its probabilities may be far off for them."
            )
        model = learn(fitting, validation, recipe, uncertain)
    elif centre is not None:
        model = forecast_cube(centre)
    else:
        model = linear_cube(place, np.zeros(len(uncertain)), uncertain)
    return model.described(
        outputs=names(contexts, "output"),
        features=names(contexts, "feature"),
        load_scale_mw=contexts["load_scale_mw"].to_numpy().tolist(),
        recipe=recipe.plain(),
        synthetic=bool(contexts.attrs["synthetic"]),
        held_out_sizes=np.sort(model.size_of(held.y @ place, held.context)).tolist(),
    )


def write_model(
    contexts_path: Path, recipe: Recipe, train: Days, centre_path: Path | None, path: Path
) -> None:
    centre = None if centre_path is None else Model.load(centre_path)
    make_model(read_dataset(contexts_path, "contexts"), recipe, train, centre).save(path)
