"""Settings of the sources that start from a grid and weather: `demo` and `era5`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from condflex.config.base import Section, Text
from condflex.config.tables import Reading

Kind = Literal["onshore", "offshore", "solar", "conventional"]
Paths = Annotated[list[str], BeforeValidator(lambda it: [it] if isinstance(it, str) else it)]
MIRROR = "https://data.pypsa.org/workflows"
OPSD = "https://data.open-power-system-data.org/time_series"
READING = "data.era5.reading"
DEFAULT_BUSES = 3
MAX_NATIONAL_MW = 1e8
MAX_SEED = 2**63 - 1
MAX_CELLS = 100_000  # of a cutout to build; all of Europe has 24,000 at 0.3 degrees

NationalMW = Annotated[float, Field(gt=0, le=MAX_NATIONAL_MW)]


def is_url(place: str) -> bool:
    return place.startswith(("http://", "https://"))


class Carriers(Section):
    onshore: list[Text] = ["onwind", "Wind Onshore", "wind"]
    """These carriers count as onshore wind."""
    offshore: list[Text] = ["offwind", "offwind-ac", "offwind-dc", "offwind-float", "Wind Offshore"]
    """These carriers count as offshore wind."""
    solar: list[Text] = ["solar", "solar-hsat", "solar rooftop"]
    """These carriers count as solar."""
    conventional: list[Text] = [
        *("coal", "Hard Coal", "lignite", "Brown Coal"),
        *("CCGT", "OCGT", "gas", "Natural Gas", "nuclear"),
    ]
    """These carriers follow set points; the paper takes coal, gas and nuclear. With
    data.pypsa.units, every generator but wind and solar does, whatever is listed here."""

    @model_validator(mode="after")
    def _one_kind_each(self) -> Self:
        kinds = self.kinds()
        for kind, names in self:
            for name in names:
                if (other := kinds[name.casefold()]) != kind:
                    raise ValueError(f"'{name}' is listed under both {kind} and {other}")
        return self

    def kinds(self) -> dict[str, str]:
        """The kind of each carrier, by its name in lower case."""
        return {name.casefold(): kind for kind, names in self for name in names}


class Demo(Section):
    seed: int = Field(default=0, ge=0, le=MAX_SEED)
    """Another seed gives other weather and load on the same grid."""
    units: bool | None = None
    """If true, each bus has several units with limits and costs, and lines have emergency ratings.
    null means true with `grid.response: reserves`, and otherwise false."""

    def has_units(self, response: str) -> bool:
        """The meaning of `units` under this `grid.response`."""
        return response == "reserves" if self.units is None else self.units


class Weather(Section):
    cutouts: str = "build"
    """With build, the weather comes from the Climate Data Store, and with prebuilt from
    PyPSA-Eur's cutouts. Or give the path or URL of your own, with {year} for the year."""
    sarah_dir: str | None = None
    """Built cutouts take their radiation from the SIS and SID files of the SARAH satellite record
    in this folder. null takes it from ERA5."""
    bounds: tuple[float, float, float, float] = (5.4, 47.1, 15.3, 55.5)
    """Built cutouts reach this far west, south, east and north, in degrees. The default holds
    Germany's plants."""
    resolution: float = Field(default=0.3, ge=0.05, le=2)
    """The cells of built cutouts are this many degrees wide."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        west, south, east, north = self.bounds
        room = 2 * self.resolution
        if not (-180 <= west <= east - room <= 180 and -90 <= south <= north - room <= 90):
            raise ValueError("bounds must be west, south, east, north, two cells or more apart")
        if (cells := (east - west) * (north - south) / self.resolution**2) > MAX_CELLS:
            raise ValueError(
                f"bounds and resolution give {cells:,.0f} cells, and the limit is {MAX_CELLS:,}"
            )
        if self.sarah_dir and self.cutouts != "build":
            raise ValueError("sarah_dir is only used with `cutouts: build`")
        return self


class Era5(Section):
    country: str = Field(default="DE", pattern="^[A-Z]{2}$")
    """This is the two-letter code of the country. Each file below is a URL or a local path."""
    grid: str = f"{MIRROR}/eur/osm/0.7"
    """The grid is a folder with buses.csv, lines.csv and transformers.csv in PyPSA-Eur's layout, or
    a PyPSA network (.nc)."""
    plants: str | None = f"{MIRROR}/eur/powerplants/0.8.1/powerplants.csv"
    """The plants come from this powerplantmatching list. null takes the generators of the PyPSA
    network."""
    load: Paths = Field(
        default=[f"{OPSD}/2019-06-05/time_series_60min_singleindex.csv"], min_length=1
    )
    """National load comes from these OPSD files, ENTSO-E exports or tables of time and MW. Later
    ones fill the gaps of earlier ones."""
    regions: str | None = f"{MIRROR}/eur/eu_nuts2021/2021-01-01/ref-nuts-2021-01m.geojson.zip"
    """This file has the shapes of the country's regions on land. It can be NUTS, any GIS file, or a
    csv file with WKT."""
    population: str | None = f"{MIRROR}/eur/jrc_ardeco/2021/ARDECO-SNPTD.2021.table.csv"
    """Load is spread by the people in each region, from this table. null spreads it like the
    network's own loads, or else equally over the substations."""
    sea: str | None = None
    """With this shape of the sea zone, offshore plants that are listed on land get the weather of
    the nearest open water."""
    fleet_year: int = Field(default=2018, ge=1900, le=2100)
    """Take the listed plants that were in service in this year."""
    totals_mw: dict[Kind, NationalMW] = {}
    """Each kind of plant (onshore, offshore, solar, conventional) is scaled to its national total
    in MW. Germany's totals of 2018 are built in."""
    paper_grid: bool = False
    """If true, the paper's table replaces the capacities and lines of three German buses."""
    weather: Weather = Weather()
    """The weather comes as one atlite cutout, a file of hourly values on a lattice, per year."""
    reading: Reading = Reading()
    """These settings are needed only for what the load, plant and population tables leave open."""

    @property
    def grid_is_network(self) -> bool:
        return self.grid.lower().endswith(".nc")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.plants is None and not self.grid_is_network:
            raise ValueError("`plants: null` needs a PyPSA network (.nc) as `grid`")
        if self.population and not self.regions:
            raise ValueError("`population` needs `regions`; set both to null, or neither")
        if self.paper_grid and self.country != "DE":
            raise ValueError("`paper_grid` is a table of Germany, so `country` must be DE")
        return self
