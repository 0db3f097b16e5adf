"""Whole variants, from a system to a model."""

import numpy as np
import pandas as pd
import pytest
import yaml
from flow_support import contexts_of, history, model_of, quick_config

from condflex.config.models import CATALOGUE
from condflex.errors import CondflexError
from condflex.flow.samples import split_samples
from condflex.sets.compile import Images, shapes_of
from condflex.solve.kernels.point import outputs_at

SYSTEM, OTHER = history(), history(seed=1)
HOUR = pd.Timestamp("2016-03-01 09:00")
OWN = yaml.safe_load("""
mine:
  set: flow
  context: {lags: [2], week_harmonics: 1, past_columns: [pressure]}
  flow: {blocks: 3, context_layers: [7], context_features: 2}
mine_cube: {set: cube, centre: mine}
blind: {context: {lags: []}}
blind_rich: {context: {lags: []}, flow: {context_layers: [4]}}
blind_ellipsoid: {set: ellipsoid, context: {lags: []}}
blind_cube: {set: cube, centre: blind_rich}
""")
FORECASTS = [
    {},
    {"lead_hours": 4, "uncertain_demand": "total"},
    {"lead_hours": 36, "uncertain_demand": "per_bus"},
]


def changed_from(time):
    other = OTHER.assign(load_mw=1.5 * OTHER["load_mw"])
    changed = SYSTEM.copy(deep=True)
    for name in ("cf", "load_mw", "extra"):
        changed[name].loc[time:] = other[name].loc[time:]
    return changed


def context_at(system, config, variant, time=HOUR):
    return contexts_of(system, config, variant)["context"].sel(time=time).to_numpy().astype(float)


def probe(model):
    return np.random.default_rng(0).normal(size=(8, model.dimensions))


@pytest.mark.parametrize("forecast", FORECASTS)
@pytest.mark.parametrize("variant", [*CATALOGUE, "mine", "mine_cube"])
def test_nothing_made_for_an_hour_depends_on_later_data(variant, forecast):
    config = quick_config(forecast=forecast, variants=OWN)
    newest = HOUR - pd.Timedelta(hours=config.forecast.lead_hours)

    def made(system):
        """The context, then the forecast and other points of the set."""
        model, context = model_of(system, config, variant), context_at(system, config, variant)
        latent = np.vstack([np.zeros(model.dimensions), probe(model)])
        return np.append(context, model.forward(latent, context))

    before = made(SYSTEM)
    assert np.isfinite(before).all()
    np.testing.assert_array_equal(made(changed_from(newest + pd.Timedelta(hours=1))), before)
    last_known = context_at(changed_from(newest), config, variant)
    assert not np.array_equal(last_known, before[: len(last_known)])


@pytest.mark.parametrize("variant", [*CATALOGUE, "mine"])
@pytest.mark.parametrize("train", [("2016-01-01", "2016-01-31"), ("2016-02-10", "2016-03-10")])
def test_data_outside_the_training_period_change_no_model(variant, train):
    period = {"train": train, "test": ["2016-02-01", "2016-02-09"]}
    config = quick_config(period=period, forecast=FORECASTS[1], variants=OWN)
    changed = changed_from(None)
    for name in ("cf", "load_mw", "extra"):
        changed[name].loc[train[0] : train[1]] = SYSTEM[name].loc[train[0] : train[1]]
    first, second = (model_of(system, config, variant) for system in (SYSTEM, changed))
    assert (first.proto, first.about) == (second.proto, second.about)


@pytest.mark.parametrize("renewable", [[1e3], [0, 1e3, 0], [1e3, 0, 2e3]])
@pytest.mark.parametrize("variant", ["cube", "nf", "nf_rich", "ellipsoid", *OWN])
def test_the_solver_can_read_any_variant_on_any_buses(variant, renewable):
    system, config = history(renewable), quick_config(variants=OWN)
    model, context = model_of(system, config, variant), context_at(system, config, variant)
    y = model.forward(probe(model), context)
    assert model.dimensions == np.count_nonzero(renewable)
    np.testing.assert_array_equal(y.any(axis=0), np.array(renewable) > 0)
    np.testing.assert_allclose(outputs_at(Images(model).at(context).tape, probe(model)), y)
    assert shapes_of(model, np.ones(len(renewable)))(context).ball == (model.about.set != "cube")


@pytest.mark.parametrize("variant", ["cube", "nf", "cube_nf_td", "nf_rich", "ellipsoid"])
def test_sizes_taken_row_by_row_do_not_depend_on_the_batch(variant):
    system, config = history([1e3] * 11), quick_config()
    model, hours = model_of(system, config, variant), contexts_of(system, config, variant)
    y, context = (hours[name][-70:].to_numpy().astype(float) for name in ("target", "context"))
    whole = model.size_of(y, context, row_by_row=True)
    np.testing.assert_allclose(whole, model.size_of(y, context), rtol=1e-9)
    for rows in (slice(0, 1), slice(5, 6), slice(3, 5), slice(7, 40), slice(None, None, 3)):
        part = model.size_of(y[rows], context[rows], row_by_row=True)
        np.testing.assert_array_equal(part, whole[rows])


def test_a_variant_from_yaml_alone_is_built_as_written():
    model = model_of(SYSTEM, quick_config(run={"variants": ["mine"]}, variants=OWN), "mine")
    lags = ["lag2:cf_b0", "lag2:cf_b1", "lag2:cf_b2"]
    assert model.about.features == [*lags, "week_sin1", "week_cos1", "past:pressure"]
    assert sum(node.op == "Softplus" for node in model.nodes) == 3
    assert {(6, 7), (7, 2)} <= {weight.shape for weight in model.weights.values()}


def test_the_size_of_a_context_network_costs_the_solver_nothing():
    def nodes(layers):
        config = quick_config(variants={"nf_rich": {"flow": {"context_layers": layers}}})
        return len(Images(model_of(SYSTEM, config, "nf_rich")).family.tape.op)

    assert nodes([4]) == nodes([100, 100, 100])


@pytest.mark.parametrize("variant", ["nf", "nf_rich", "ellipsoid"])
def test_a_forecast_column_in_watts_is_used(variant):
    def error(columns):
        entry = {"context": {"columns": columns}, "training": {"max_epochs": 40, "batch_size": 128}}
        config = quick_config(variants={variant: entry})
        model, contexts = model_of(SYSTEM, config, variant), contexts_of(SYSTEM, config, variant)
        test = contexts.sel(time=slice("2016-02-20", None))
        forecast = model.forward(np.zeros((test.sizes["time"], 3)), test["context"].to_numpy())
        return np.std(forecast[:, 2] - test["target"].to_numpy()[:, 2])

    assert error(["forecast_w", "pressure"]) < 0.5 * error([])


@pytest.mark.parametrize(("variant", "warned"), [("nf_td", True), ("nf_t", False)])
def test_seasons_that_training_missed_get_a_warning(variant, warned, caplog):
    model_of(SYSTEM, quick_config(), variant)
    assert ("shorter than a year" in caplog.text) == warned


def test_cubes_are_centred_on_the_last_value_or_on_a_forecast():
    config, origin = quick_config(), np.zeros((1, 3))

    def centre(variant):
        model = model_of(SYSTEM, config, variant)
        return model.forward(origin, context_at(SYSTEM, config, variant))[0]

    np.testing.assert_allclose(centre("cube"), SYSTEM["cf"].loc["2016-03-01 08:00"], rtol=1e-6)
    np.testing.assert_array_equal(centre("cube_nf_td"), centre("nf_td"))


@pytest.mark.parametrize("variant", ["nf_rich", "ellipsoid"])
def test_new_variants_calibrate_on_hours_that_training_never_saw(variant):
    config = quick_config()
    contexts, model = contexts_of(SYSTEM, config, variant), model_of(SYSTEM, config, variant)
    *seen, apart = split_samples(contexts, config.period.train, config.recipe(variant).training)
    assert set(map(tuple, apart.y)).isdisjoint(tuple(row) for part in seen for row in part.y)
    sizes = np.sort(model.size_of(apart.y, apart.context))
    expected = np.arange(1, len(sizes) + 1) / (len(sizes) + 1)
    np.testing.assert_allclose(model.calibrated_coverage(sizes), expected)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"flow": {"context_layer": [8]}}, "variants.bad.flow.*context_layers"),
        ({"flow": {"blocks": 0}}, "variants.bad.*flow.blocks is 0"),
        ({"centre": "nf"}, "only a cube"),
        ({"set": "cube", "context": {"lags": [2]}}, "learns nothing"),
        ({"context": {"lags": [0]}}, "variants.bad.context.lags"),
    ],
)
def test_a_faulty_variant_is_refused_by_its_key(entry, message):
    with pytest.raises(CondflexError, match=message):
        quick_config(variants={"bad": entry})
