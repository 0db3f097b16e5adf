"""Notes on what is set on a study's components, but not applied."""

import pandas as pd

from condflex.data.grid.network import RENEWABLES, unplaced
from condflex.data.pypsa.attributes import note_attributes
from condflex.data.pypsa.buses import BusLayout
from condflex.data.pypsa.file import SETTINGS, PypsaFile, some_of
from condflex.data.pypsa.generators import by_plant
from condflex.data.pypsa.links import DcLinks


def _note_output_limits(file: PypsaFile, plants: pd.DataFrame) -> None:
    """Where a bus's plants are added up, they can always run from zero to their capacity."""
    for attribute, default in (("p_max_pu", 1.0), ("p_min_pu", 0.0)):
        shares = by_plant(plants, file.series, attribute)
        away = (shares - default).abs().mean() * plants["mw"]
        if (away > 0).any():
            file.note(
                f"{attribute} of the conventional plants {some_of(away.index[away > 0])} is not "
                f"applied ({away.sum():,.0f} MW on average). Set {SETTINGS}.units to apply it."
            )


def note_not_applied(layout: BusLayout, plants: pd.DataFrame, links: DcLinks, units: bool) -> None:
    """Tell of everything in the last file that the study does not apply."""
    file, buses = layout.file, layout.grid
    layout.note_low_voltage()
    if 0 < len(lost := unplaced(buses)) < len(buses):
        file.note(f"The buses {some_of(lost)} have no coordinates.")
    if not units:
        _note_output_limits(file, plants[plants["kind"] == "conventional"])
    own = plants.set_index(["component", "own_name"])["mw"]
    loads = file.table("Load")
    used = {
        "Bus": layout.load.mean(),
        "Load": layout.demand.mean()[loads["bus"].isin(layout.home.index)],
        "Generator": own["Generator"],
        "Link": pd.concat([links.table["mw"], own.get("Link")]),
    }
    for component in ("Line", "Transformer"):
        table = file.table(component)
        used[component] = table["mw"][table["bus0"].isin(buses.index)]
        marked = table.reindex(columns=["under_construction"])["under_construction"] == 1
        if (planned := used[component][marked]).any():
            file.note(
                f"The {component.lower()}s {some_of(planned.index[planned > 0])} "
                f"({planned.sum():,.0f} MW) are marked under_construction, and are kept as PyPSA "
                "keeps them. Make them inactive to leave them out."
            )
    note_attributes(file, used, costs=units)
    fleet = plants[plants["kind"].isin(RENEWABLES)]
    for attribute, default in (("p_min_pu", 0), ("ramp_limit_up", 1), ("ramp_limit_down", 1)):
        values = file.series("Generator", attribute, fleet.index).fillna(default)
        if len(bound := fleet[(values != default).any()]):
            file.note(
                f"{attribute} of the wind or solar generators {some_of(bound.index)} "
                f"({bound['mw'].sum():,.0f} MW) is not applied: they follow the weather."
            )
