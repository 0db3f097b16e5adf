"""Settings of the sources that start from a grid and weather: `demo` and `era5`."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeInt, PositiveFloat, model_validator

from condflex.config.base import Section, Text
from condflex.config.tables import Reading

Kind = Literal["onshore", "offshore", "solar", "conventional"]
Paths = Annotated[list[str], BeforeValidator(lambda it: [it] if isinstance(it, str) else it)]
MIRROR = "https://data.pypsa.org/workflows"
OPSD = "https://data.open-power-system-data.org/time_series"
READING = "data.era5.reading"
DEFAULT_BUSES = 3


def is_url(place: str) -> bool:
    return place.startswith(("http://", "https://"))


class Carriers(Section):
    onshore: list[Text] = ["onwind", "Wind Onshore", "wind"]
    """Onshore wind."""
    offshore: list[Text] = ["offwind", "offwind-ac", "offwind-dc", "offwind-float", "Wind Offshore"]
    """Offshore wind."""
    solar: list[Text] = ["solar", "solar-hsat", "solar rooftop"]
    """Photovoltaics."""
    conventional: list[Text] = [
        *("coal", "Hard Coal", "lignite", "Brown Coal"),
        *("CCGT", "OCGT", "gas", "Natural Gas", "nuclear"),
    ]
    """Plant that follows set points. The paper takes coal, gas and nuclear."""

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
    seed: NonNegativeInt = 0
    """Another seed gives other weather and load on the same grid."""


class Weather(Section):
    cutouts: str = "build"
    """build: from the Climate Data Store. prebuilt: PyPSA-Eur's. Or the path or URL of your own,
    in which {year} stands for the year."""
    sarah_dir: str | None = None
    """To build with satellite radiation: the folder of SARAH's SIS and SID files."""
    bounds: tuple[float, float, float, float] = (5.4, 47.1, 15.3, 55.5)
    """To build: west, south, east and north, in degrees. The default holds Germany's plants."""
    resolution: float = Field(default=0.3, ge=0.05, le=2)
    """To build: the size of a cell, in degrees."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        west, south, east, north = self.bounds
        room = 2 * self.resolution
        if not (-180 <= west <= east - room <= 180 and -90 <= south <= north - room <= 90):
            raise ValueError("bounds must be west, south, east, north, two cells or more apart")
        if self.sarah_dir and self.cutouts != "build":
            raise ValueError("sarah_dir is only used with `cutouts: build`")
        return self


class Era5(Section):
    country: str = Field(default="DE", pattern="^[A-Z]{2}$")
    """Two-letter code. Each file below is a URL or a local path."""
    grid: str = f"{MIRROR}/eur/osm/0.7"
    """A folder with buses.csv, lines.csv and transformers.csv, or a PyPSA network (.nc)."""
    plants: str | None = f"{MIRROR}/eur/powerplants/0.8.1/powerplants.csv"
    """A powerplantmatching list. null: the generators of the PyPSA network."""
    load: Paths = Field(
        default=[f"{OPSD}/2019-06-05/time_series_60min_singleindex.csv"], min_length=1
    )
    """National load: OPSD files, ENTSO-E exports or tables of time and MW. Later ones fill gaps."""
    regions: str | None = f"{MIRROR}/eur/eu_nuts2021/2021-01-01/ref-nuts-2021-01m.geojson.zip"
    """Shapes of the country's regions on land: NUTS, any GIS file, or a csv file with WKT."""
    population: str | None = f"{MIRROR}/eur/jrc_ardeco/2021/ARDECO-SNPTD.2021.table.csv"
    """People by region, to spread the load. null: as the network's loads, or else by substation."""
    sea: str | None = None
    """Shape of the sea zone. Offshore plants that are listed on land get its weather."""
    fleet_year: int = Field(default=2018, ge=1900, le=2100)
    """Take the listed plants that were in service in this year."""
    totals_mw: dict[Kind, PositiveFloat] = {}
    """National totals to scale the plants to. Built in for wind and solar of Germany in 2018."""
    paper_grid: bool = False
    """With three German buses: replace their capacities and lines with the paper's table."""
    weather: Weather = Weather()
    """One atlite cutout per year."""
    reading: Reading = Reading()
    """Only for what the load, plant and population tables leave open."""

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
