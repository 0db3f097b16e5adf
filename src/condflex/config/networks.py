"""Settings of the `pypsa` source."""

from typing import Annotated, Literal, NamedTuple

from pydantic import BeforeValidator, Field

from condflex.config.base import Section, Text
from condflex.config.schedule import Scheduling
from condflex.config.study import GridSettings
from condflex.config.weather import Paths

Words = Annotated[list[Text], BeforeValidator(lambda it: [it] if isinstance(it, str) else it)]


class Detail(NamedTuple):
    """How much of a network a study keeps."""

    buses: int | None = None  # cluster to so many buses
    units: bool = False  # each generator and link, with what a solved network has decided
    circuits: bool = False  # parallel circuits apart even without `units`, for outages
    given: bool = False  # the network's own dispatch is the schedule to measure


class Networks(Section):
    networks: Paths = []
    """These netCDF files or csv folders hold one grid with its generators, loads and their time
    series. Lines and capacities are those of the last."""
    countries: Words = []
    """Only buses whose `country` is listed here are kept, such as [DE]. An empty list keeps all."""
    units: bool | None = None
    """Whether each generator is kept as a unit with its cost, ramp limit and availability, and a
    solved network's storage and on/off status are taken as given. null means yes with
    `grid.response: reserves`, or if the network's own dispatch is measured, and no otherwise."""
    capacities: Literal["installed", "optimised"] = "installed"
    """Capacities are `installed` (p_nom and s_nom) or `optimised` (p_nom_opt and s_nom_opt of the
    extendable components of a solved network)."""
    s_max_pu: bool = False
    """Whether ratings are multiplied by s_max_pu, line by line and hour by hour. grid.line_scale
    comes on top of it."""
    unrated_lines: Literal["error", "unlimited", "drop"] = "error"
    """A line with s_nom 0 is refused (error), kept without a limit (unlimited) or left out (drop).
    One that is extendable counts as not built, and is not refused."""
    islands: Literal["error", "drop", "merge", "line"] = "error"
    """Buses outside the main AC grid are refused (error), left out (drop), added to the bus where
    their link lands (merge), or kept with that link as a line (line)."""
    investment_period: int | None = Field(None, ge=0, le=9999)
    """This investment period is read from a network that has several."""
    bus_carriers: Words = ["AC", "electricity", "electric", "elec", "el", "power"]
    """Buses of these carriers form the grid, with every bus but a DC bus that a line or
    transformer reaches."""
    low_voltage_carriers: Words = ["low voltage", "LV", "medium voltage", "MV", "distribution"]
    """Loads and generators on buses of these carriers move to the grid bus that feeds them."""
    shedding_carriers: Words = ["load", "load shedding", "shedding", "lost load", "VOLL", "slack"]
    """Generators of these carriers stand for load that is not served, and never become units."""

    def detail(self, grid: GridSettings, schedule: Scheduling) -> Detail:
        """All that the settings outside `data` change about how a network is read."""
        given = schedule.objective == "given" and not schedule.setpoints
        units = (grid.response == "reserves" or given) if self.units is None else self.units
        return Detail(grid.buses, units, units or grid.outages != "none", given)
