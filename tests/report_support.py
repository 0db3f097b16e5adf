"""Results folders with made-up models and outcomes, so that no test has to train or solve."""

import numpy as np
import pandas as pd
import xarray as xr

from condflex.config.load import load_config
from condflex.config.study import first_and_last_hour
from condflex.data.system import Origin, make_system, write_system
from condflex.files import write_dataset
from condflex.flow.contexts import build_contexts, load_scales
from condflex.flow.graph import Graph
from condflex.flow.model import Description, Model
from condflex.report.levels import write_levels
from condflex.report.record import write_record
from condflex.report.schedules import write_schedules
from condflex.report.summary import write_summaries

PERIOD = {"train": ["2017-12-01", "2017-12-31"], "test": ["2018-01-01", "2018-01-04"]}
TABLES = ["schedules.nc", "schedules.csv", "summary.csv", "feasibility_by_hour.csv"]
CENTRE, SPREAD = 0.3, 0.05  # of every made-up model
CAUSES = {"s": "shortfall", "p": "surplus", "l": "line", "u": "unservable", "e": "error"}


def chunk(times, story, buses=("a", "b"), line="a-b", cube=False, synthetic=False, **columns):
    """A letter per hour: . feasible, c capped, - skipped, or a key of CAUSES."""
    letters = np.resize(list(story), len(times))
    rng = np.random.default_rng(0)

    def texts(meanings, otherwise=""):
        return np.array([meanings.get(letter, otherwise) for letter in letters], dtype=object)

    def solved(values):
        return np.where(np.isin(letters, ["-", "e"]), np.nan, values)

    feasible, chance = np.isin(letters, [".", "c"]), rng.uniform(size=len(times))
    statuses = {"-": "skipped", "e": "error", "c": "capped", "u": "infeasible"}
    values = {
        "status": texts(statuses, "optimal"),
        "limiting": texts({"-": "", "e": "", "c": "cap", "l": f"line:{line}"}, "balance"),
        "violated": texts({"s": "balance:shortfall", "p": "balance:surplus", "l": f"line:{line}"}),
        "cause": texts(CAUSES),
        "delta": solved(2.0),
        "delta_upper": solved(np.where(letters == "c", np.inf, 2.01)),
        "delta_realised": solved(np.where(feasible, 1.0, 3.0)),
        "coverage": solved(np.nan if cube else chance),
        "coverage_calibrated": solved(chance),
        "p_feasible": solved(np.nan if cube else chance**0.25),
        "p_recalibrated": solved(np.nan),
        "violation_mw": solved(np.where(feasible, 0.0, 7.0)),
        "solve_seconds": solved(0.01),
        "feasible": np.where(letters == "-", np.nan, feasible),
        "inside": solved(feasible),
        "servable": solved(letters != "u"),
    } | columns
    setpoint = values.pop("setpoint", solved(100.0)[:, None] * np.arange(1, len(buses) + 1))
    return xr.Dataset(
        {name: ("time", value) for name, value in values.items()}
        | {"setpoint": (("time", "bus"), setpoint)},
        coords={"time": times, "bus": list(buses)},
        attrs={"synthetic": int(synthetic), "source": "tables"},
    )


def stored(folder, *chunks):
    paths = [folder / f"{i}.nc" for i in range(len(chunks))]
    for data, path in zip(chunks, paths, strict=True):
        write_dataset(data, path, "chunk")
    return paths


def chain(config, buses, places=None, **origin):
    """A system whose buses stand in a row. With over two buses, the last has no renewables."""
    start, end = config.period.train[0], first_and_last_hour(config.period.test)[1]
    times, rng = pd.date_range(start, end, freq="h"), np.random.default_rng(0)
    plants = {
        name: rng.uniform(50, 900, len(buses)) for name in ("renewable_mw", "conventional_mw")
    }
    table = pd.DataFrame(plants | (places or {}), index=buses)
    table.loc[buses[-1], "renewable_mw"] *= len(buses) <= 2
    lines = pd.DataFrame({"bus0": buses[:-1], "bus1": buses[1:], "capacity_mw": 400.0})
    lines = lines.assign(admittance_mw=1e3).set_index(lines["bus0"].astype(str).radd("from "))
    cf = pd.DataFrame(rng.beta(2, 5, (len(times), len(buses))), times, buses)
    source = Origin(**{"source": "tables", "description": "A made-up grid"} | origin)
    return make_system(table, lines, cf, 200 + 100 * cf, source)


def _model(recipe, contexts):
    kind, uncertain = recipe.set, contexts["uncertain"].to_numpy()
    graph = Graph()
    offset = graph.node("MatMul", "latent", SPREAD * np.eye(len(uncertain))[uncertain])
    graph.node("Add", offset, CENTRE * uncertain, output="y")
    losses = [] if kind == "cube" else [3.0, 1.0, 0.5, 0.6]
    about = Description(
        set=kind,
        uncertain=uncertain.tolist(),
        outputs=contexts["output"].to_numpy().tolist(),
        load_scale_mw=contexts["load_scale_mw"].to_numpy().tolist(),
        recipe=recipe.plain(),
        train_loss=losses,
        validation_loss=losses,
        held_out_sizes=np.linspace(0, 4, 50).tolist(),
    )
    shape = int(uncertain.sum()), contexts.sizes["feature"], len(uncertain)
    return Model(graph.finish(*shape), about)


def _write_run(root, config, system, make_chunk, extra=()):
    """Everything but the report. `make_chunk` takes a variant's name, model and test contexts."""
    folder, work = root / "results", root / "resources"
    times = pd.date_range(*first_and_last_hour(config.period.test), freq=f"{config.stride}h")
    write_system(system, work / "system.nc")
    scales, contexts, chunks = load_scales(system, config.forecast, config.period.train), {}, {}
    for name in config.run.variants:
        recipe, contexts[name] = config.recipe(name), work / f"{name}.contexts.nc"
        built = build_contexts(system, recipe.context, config.forecast, scales)
        write_dataset(built, contexts[name], "contexts")
        model = _model(recipe, built)
        model.save(folder / "models" / f"{name}.onnx")
        chunks[name] = stored(work / name, make_chunk(name, model, built.sel(time=times)))
    netcdf, csv, summary, by_hour = (folder / name for name in TABLES)
    write_schedules(chunks, times, netcdf, csv)
    write_summaries(netcdf, summary, by_hour)
    if config.schedule.reliabilities:
        write_levels(netcdf, folder / "reliability.csv")
        extra = [*extra, "reliability.csv"]
    results = [folder / name for name in (*TABLES, *extra)]
    write_record(config.plain(), work / "system.nc", contexts, results, folder)
    return folder


def _config(variants, settings):
    settings = {"data": {"source": "tables"}, "period": PERIOD} | (settings or {})
    return load_config(settings | {"run": {"name": "made up", "variants": list(variants)}})


def finished_run(root, stories, buses=("a", "b"), settings=None, extra=(), **system):
    """A run whose variants have these stories (see `chunk`), on a `chain`."""
    config = _config(stories, settings)
    system = chain(config, list(buses), **system)

    def told(name, model, contexts):
        facts = f"from {buses[0]}", model.about.set == "cube", system.attrs["synthetic"]
        return chunk(contexts.indexes["time"], stories[name], buses, *facts)

    return _write_run(root, config, system, told, extra)


def ring(config):
    """Cheap coal and the wind lie behind weak lines; one bus hangs on a single line and a link."""
    times = pd.date_range(
        config.period.train[0], first_and_last_hour(config.period.test)[1], freq="h"
    )
    buses = pd.DataFrame({"renewable_mw": [400.0, 200, 300, 0]}, ["n", "e", "s", "spur"])
    buses["conventional_mw"] = [300.0, 0, 700, 0]
    lines = pd.DataFrame({"bus0": ["n", "e", "n", "s"], "bus1": ["e", "s", "s", "spur"]})
    lines = lines.assign(capacity_mw=[180, 180, 180, np.inf], admittance_mw=1e3)
    lines = lines.assign(emergency_mw=1.1 * lines["capacity_mw"]).set_axis(
        ["ne", "es", "ns", "stub"]
    )
    units = pd.DataFrame(
        {"bus": ["n", "s", "s"], "rating_mw": [300.0, 400, 300], "cost_per_mwh": [10.0, 40, 60]}
    )
    units = units.assign(reach_mw=60.0, carrier=["coal", "gas", "gas"]).set_axis(["c", "g1", "g2"])
    links = pd.DataFrame(
        {"bus0": "e", "bus1": "spur", "lowest_mw": -5.0, "highest_mw": 5.0}, ["dc"]
    )
    noise = np.random.default_rng(0).normal(CENTRE, 1.5 * SPREAD, (len(times), len(buses)))
    cf = pd.DataFrame(noise.clip(0), times, buses.index)
    load = 0 * cf + [0, 0, 550, 50]
    origin = Origin("tables", "A made-up ring")
    return make_system(buses, lines, cf, load, origin, units=units, links=links)


def solved_run(root, variants, settings, sizes=None):
    """A run on the `ring` that is really solved, but with made-up models and set sizes."""
    from condflex.power.chunk import solve_hours
    from condflex.power.grid import Grid
    from condflex.power.scheduler import Scheduler

    config = _config(variants, settings)
    system = ring(config)
    grid, levels = Grid.of(system, config.grid.operation()), config.schedule.reliabilities
    sizes = sizes and xr.Dataset(
        {"level_size": ("level", sizes), "level_held_out": ("level", levels)}, {"level": levels}
    )

    def solved(name, model, contexts):
        scheduler = Scheduler(model, grid, config.solver, config.schedule)
        return solve_hours(scheduler, system, contexts, name, sizes)

    return _write_run(root, config, system, solved)
