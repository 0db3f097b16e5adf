"""Generated histories and quickly trained models. Nothing here is measured data."""

import numpy as np
import pandas as pd

from condflex.config.load import load_config, merge
from condflex.data.system import Origin, make_system
from condflex.flow.contexts import build_contexts, load_scales
from condflex.flow.samples import Samples
from condflex.flow.steps import make_model

QUICK = {
    "period": {"train": ["2016-01-01", "2016-02-19"], "test": ["2016-02-20", "2016-03-10"]},
    "training": {"max_epochs": 2},
}


def quick_config(**sections):
    return load_config(merge(QUICK, sections))


def history(renewable=(1e3, 2e3, 3e3), seed=0):
    """Ten weeks over a leap day, with the extra columns `forecast_w` and `pressure`."""
    times = pd.date_range("2016-01-01", "2016-03-10 23:00", freq="h")
    rng, names = np.random.default_rng(seed), [f"b{i}" for i in range(len(renewable))]

    def wander(mean, size):
        shocks = pd.DataFrame(rng.normal(size=(len(times), len(names))), times, names)
        return mean + size * shocks.ewm(alpha=0.05, adjust=False).mean().clip(-0.6, 0.6)

    cf, load = wander(0.4, 0.5), wander(4e3, 2e3)
    extra = pd.DataFrame({"forecast_w": 1e9 * cf.iloc[:, -1], "pressure": wander(1e5, 1e3)["b0"]})
    buses = pd.DataFrame({"renewable_mw": renewable, "conventional_mw": 1e4}, names)
    lines = pd.DataFrame({"bus0": names[:-1], "bus1": names[1:]})
    lines = lines.assign(capacity_mw=1e4, admittance_mw=1e5)
    return make_system(buses, lines, cf, load, Origin("test", "generated", synthetic=True), extra)


def contexts_of(system, config, variant):
    recipe = config.recipe(variant)
    scales = load_scales(system, recipe.forecast, config.period.train)
    return build_contexts(system, recipe.context, recipe.forecast, scales)


def model_of(system, config, variant):
    centre = config.variants[variant].centre
    return make_model(
        contexts_of(system, config, variant),
        config.recipe(variant),
        config.period.train,
        centre and model_of(system, config, centre),
    )


def random_samples(count, dimensions, features, seed=0):
    """Skewed, correlated outputs whose centre and spread follow the context."""
    shared, rng = np.random.default_rng(99), np.random.default_rng(seed)
    context, noise = rng.uniform(-1, 1, (count, features)), rng.normal(size=(count, dimensions))
    drift = context @ shared.normal(size=(features, dimensions))
    errors = (noise + 0.2 * noise**2) @ (np.eye(dimensions) + 0.5)
    return Samples(0.5 + 0.1 * np.sin(drift) + 0.03 * np.exp(0.3 * drift) * errors, context)
