"""The workflow's steps from a system file to a model file."""

from pathlib import Path

import numpy as np
import xarray as xr

from condflex.config.models import Context, Forecast, Recipe
from condflex.config.study import Days
from condflex.data.system import names, read_system
from condflex.files import read_dataset, write_dataset
from condflex.flow.contexts import build_contexts, load_scales
from condflex.flow.cube import forecast_cube, linear_cube
from condflex.flow.model import Model
from condflex.flow.samples import split_samples


def write_contexts(
    system_path: Path, context: Context, forecast: Forecast, train: Days, path: Path
) -> None:
    system = read_system(system_path)
    contexts = build_contexts(system, context, forecast, load_scales(system, forecast, train))
    write_dataset(contexts, path, "contexts")


def make_model(contexts: xr.Dataset, recipe: Recipe, train: Days, centre: Model | None) -> Model:
    uncertain = contexts["uncertain"].to_numpy().tolist()
    fitting, validation, held = split_samples(contexts, train, recipe.training)
    place = np.eye(len(uncertain))[uncertain]
    if recipe.set != "cube":
        from condflex.flow.learn import learn  # torch takes seconds to import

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
