"""What a solved network has decided: the part that is taken as given, and its own schedule.

A component's dispatch is its result `p` where the network was solved, and else its `p_set`.
"""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from condflex.data.grid.network import ENDS
from condflex.data.periods import count
from condflex.data.pypsa.branches import BRANCHES
from condflex.data.pypsa.buses import BusLayout
from condflex.data.pypsa.file import NEGLIGIBLE_MW, PypsaFile, ports, sum_by
from condflex.data.pypsa.generators import by_plant
from condflex.data.pypsa.history import History

ONE_PORTS = ("Generator", "StorageUnit", "Store")
LABELS = {
    "Generator": "generators that are no units",
    "StorageUnit": "storage units",
    "Store": "stores",
    "Link": "links (conversion, exchange and losses)",
    "Process": "processes",
    "Line": "lines (exchange and losses)",
    "Transformer": "transformers (exchange and losses)",
}


def is_solved(file: PypsaFile) -> bool:
    return not file.varying("Generator", "p").empty


def _solved_snapshots(file: PypsaFile) -> pd.Series:
    """PyPSA can solve some snapshots alone. In the others, no generator has any output."""
    output = file.result("Generator", "p", file.varying("Generator", "p"))
    return output.fillna(0.0).ne(0.0).any(axis=1)


def dispatch(file: PypsaFile, component: str, attribute: str, names: pd.Index) -> pd.DataFrame:
    """`p`, or a link's `p0`, as (snapshot, name). NaN where the network does not say."""
    attribute = "p0" if component == "Link" else attribute
    asked = file.series(component, "p_set", names)
    return file.result(component, attribute, names).where(_solved_snapshots(file), asked, axis=0)


def _drawn_at(file: PypsaFile, component: str, port: str, names: pd.Index) -> pd.DataFrame:
    """MW (snapshot, name) that branches take from the bus at one of their ports."""
    number = port.removeprefix("bus")
    drawn = file.result(component, f"p{number}", names)
    asked = drawn * 0.0
    if component == "Link":
        asked = file.series(component, "p_set", names)
        if number != "0":
            efficiency = "efficiency" if number == "1" else f"efficiency{number}"
            asked = -asked * file.series(component, efficiency, names)
    elif component == "Process":
        asked = -file.series(component, "p_set", names) * file.series(
            component, f"rate{number}", names
        )
    return drawn.where(_solved_snapshots(file), asked, axis=0).fillna(0.0)


def _injections(
    layout: BusLayout, busmap: pd.Series, plants: pd.DataFrame
) -> Iterator[tuple[str, pd.DataFrame]]:
    """MW (snapshot, bus) that each kind of component feeds in, beyond what the study models."""
    file, place = layout.file, layout.home.map(busmap).dropna()

    def others(component: str) -> pd.DataFrame:
        modelled = plants["own_name"][plants["component"] == component]
        return file.table(component).drop(modelled, errors="ignore")

    for component in ONE_PORTS:
        table = others(component)
        table = table[table["bus"].isin(place.index)]
        power = dispatch(file, component, "p", table.index).fillna(0.0) * table["sign"]
        yield component, sum_by(power, table["bus"].map(place))
    for component in ("Link", "Process", *BRANCHES):
        table = others(component)
        # The study has the flow of a branch inside the grid, so only its losses are left. They are
        # split between the ends of a line, as PyPSA does, and fall at the bus1 of a link.
        inside = table[ENDS].isin(list(place.index)).all(axis=1) & (component != "Process")
        start, end = (_drawn_at(file, component, side, table.index[inside]) for side in ENDS)
        flow = (start - end) / 2 if component in BRANCHES else start
        carried = {"bus0": flow, "bus1": -flow}
        for port in ports(table):
            here = table[table[port].isin(place.index)]
            drawn = _drawn_at(file, component, port, here.index)
            if port in carried:
                drawn = drawn - carried[port].reindex(columns=here.index, fill_value=0.0)
            yield component, sum_by(-drawn, here[port].map(place))
    # The load holds an estimate of the losses down to low voltage, which the true ones replace.
    yield "Link", sum_by(layout.feeder_losses.mul(_solved_snapshots(file), axis=0), busmap)


def fixed_injections(
    history: History, layouts: list[BusLayout], busmap: pd.Series, plants: pd.DataFrame
) -> pd.DataFrame:
    """MW (hour, bus) of storage, conversion, exchange and losses, where there are any.

    `busmap` leads from the file's buses to the study's, and `plants` are those that it models.
    """
    buses, totals = pd.Index(busmap.unique()), {}
    for layout in layouts:
        zero = pd.DataFrame(0.0, layout.file.snapshots, buses)
        by_kind: dict[str, pd.DataFrame] = {}
        for component, power in _injections(layout, busmap, plants):
            power = power.reindex(columns=buses, fill_value=0.0)
            by_kind[component] = by_kind.get(component, zero) + power
        totals[layout.file.path] = sum(by_kind.values(), zero)
        peaks = {LABELS[kind]: power.abs().sum(axis=1).max() for kind, power in by_kind.items()}
        told = [f"{kind}, up to {mw:,.0f} MW" for kind, mw in peaks.items() if round(mw)]
        if told:
            history.last.note(f"Taken as given from {layout.file.path.name}: {'; '.join(told)}.")
    solved = history.joined(lambda file: _solved_snapshots(file).to_frame("solved").astype(float))
    if 0 < len(idle := history.hours[solved["solved"] == 0]) < len(history.hours):
        history.last.note(
            f"The network is not solved in {count(idle)}. There, storage, conversion and exchange "
            "are zero unless they have a p_set.",
            warn=True,
        )
    fixed = history.joined(lambda file: totals[file.path])
    return fixed.loc[:, ~(fixed.abs() < NEGLIGIBLE_MW).all()]


def plant_dispatch(history: History, plants: pd.DataFrame) -> pd.DataFrame:
    """MW (hour, plant) that the network's own schedule feeds in."""
    return history.joined(
        lambda file: by_plant(plants, partial(dispatch, file), "p") * plants["factor"]
    )


def own_schedule(
    history: History, units: pd.DataFrame, fleet: pd.DataFrame, links: pd.Index
) -> dict[str, pd.DataFrame]:
    """The series `given_*` of a system, or none if the network has no schedule.

    `units` and `fleet` (wind and solar) are rows of `generators.choose_plants`.
    """
    given = plant_dispatch(history, units)
    if given.isna().all(axis=None):
        return {}
    available = history.series("Generator", "p_max_pu", fleet.index) * fleet["mw"]
    fed_in = sum_by(plant_dispatch(history, fleet).fillna(available), fleet["bus"])
    available = sum_by(available, fleet["bus"])
    share = (fed_in / available).mask(available < NEGLIGIBLE_MW, 1.0).clip(0.0, 1.0)
    # As in PyPSA's power flow, what has no p_set while others have one is at zero.
    stated = given.notna().any(axis=1)
    flows = history.joined(lambda file: dispatch(file, "Link", "p0", links))
    return {
        "given_mw": given.fillna(0.0).where(stated, axis=0),
        "given_flow_mw": flows.fillna(0.0).where(stated, axis=0),
        "given_feed_in": share,
    }
