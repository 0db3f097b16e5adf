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


def _model(kind, contexts):
    uncertain = contexts["uncertain"].to_numpy()
    graph = Graph()
    offset = graph.node("MatMul", "latent", SPREAD * np.eye(len(uncertain))[uncertain])
    graph.node("Add", offset, CENTRE * uncertain, output="y")
    losses = [] if kind == "cube" else [3.0, 1.0, 0.5, 0.6]
    about = Description(
        set=kind,
        uncertain=uncertain.tolist(),
        outputs=contexts["output"].to_numpy().tolist(),
        load_scale_mw=contexts["load_scale_mw"].to_numpy().tolist(),
        train_loss=losses,
        validation_loss=losses,
        held_out_sizes=np.linspace(0, 4, 50).tolist(),
    )
    shape = int(uncertain.sum()), contexts.sizes["feature"], len(uncertain)
    return Model(graph.finish(*shape), about)


def finished_run(root, stories, buses=("a", "b"), settings=None, extra=(), **system):
    """Everything but the report, for variants with these stories (see `chunk`)."""
    settings = {"data": {"source": "tables"}, "period": PERIOD} | (settings or {})
    config = load_config(settings | {"run": {"name": "made up", "variants": list(stories)}})
    folder, work, system = (
        root / "results",
        root / "resources",
        chain(config, list(buses), **system),
    )
    times = pd.date_range(*first_and_last_hour(config.period.test), freq=f"{config.stride}h")
    write_system(system, work / "system.nc")
    scales, contexts, chunks = load_scales(system, config.forecast, config.period.train), {}, {}
    for name, story in stories.items():
        recipe, contexts[name] = config.recipe(name), work / f"{name}.contexts.nc"
        built = build_contexts(system, recipe.context, config.forecast, scales)
        write_dataset(built, contexts[name], "contexts")
        _model(recipe.set, built).save(folder / "models" / f"{name}.onnx")
        facts = f"from {buses[0]}", recipe.set == "cube", system.attrs["synthetic"]
        chunks[name] = stored(work / name, chunk(times, story, buses, *facts))
    netcdf, csv, summary, by_hour = (folder / name for name in TABLES)
    write_schedules(chunks, times, netcdf, csv)
    write_summaries(netcdf, summary, by_hour)
    results = [folder / name for name in (*TABLES, *extra)]
    write_record(config.plain(), work / "system.nc", contexts, results, folder)
    return folder
