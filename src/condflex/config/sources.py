"""The sources of data: which one a run uses, and each one's settings.

A source that only reads files into a system is added here and nowhere else. It needs

1. a section of settings, with a method `paths` that lists the files it reads,
2. a function that takes those settings and returns a system (see data/system.py), and
3. a field in `Data` and an entry in `READERS`, under the same name.

The config then accepts its name, and the workflow has a rule `read_<name>` for it, which reruns
when its settings, its files or its code change. Sources that download, cluster or depend on the
study's periods are listed in `BUILT` and have rules of their own.
"""

from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

from condflex.config.base import Section
from condflex.config.matpower import Matpower
from condflex.config.networks import Networks
from condflex.config.rts_gmlc import RtsGmlc
from condflex.config.smard import Smard
from condflex.config.tables import Tables
from condflex.config.weather import Carriers, Demo, Era5


class Reader(NamedTuple):
    """Where a source's function is. It is named, not imported, so that the workflow starts fast."""

    module: str
    function: str


READERS = {
    "tables": Reader("condflex.data.tables", "read_tables"),
    "rts_gmlc": Reader("condflex.data.rts_gmlc", "read_rts_gmlc"),
    "matpower": Reader("condflex.data.matpower", "read_matpower"),
}
BUILT = ("demo", "smard", "pypsa", "era5")

if TYPE_CHECKING:
    SourceName = str
else:
    SourceName = Literal[*BUILT, *READERS]


class FileSettings(Protocol):
    """What the workflow needs of the settings of a source in `READERS`."""

    def paths(self) -> list[str]: ...

    def plain(self) -> dict[str, Any]: ...


class Data(Section):
    source: SourceName = "demo"
    """The data come from demo (synthetic, offline) or from another of the sections below."""
    tables: Tables = Tables()
    """This source reads your own tables of buses, lines, units and time series."""
    rts_gmlc: RtsGmlc = RtsGmlc()
    """This source reads the RTS-GMLC test system from its folder; see docs/test-systems.md."""
    matpower: Matpower = Matpower()
    """This source reads a MATPOWER case and adds wind and solar; see docs/test-systems.md."""
    smard: Smard = Smard()
    """This source takes measured data of the German control zones."""
    demo: Demo = Demo()
    """This source generates a German-like grid and its weather."""
    era5: Era5 = Era5()
    """This is the paper's route, from a grid, plants and weather; see docs/grid-and-weather.md."""
    pypsa: Networks = Networks()
    """This source reads your own PyPSA or PyPSA-Eur networks."""
    carriers: Carriers = Carriers()
    """For era5 and pypsa, these say which carriers count as what. Others are listed as ignored."""

    def file_settings(self) -> FileSettings | None:
        """The settings of a source in `READERS`, on which alone its system depends. Else None."""
        return getattr(self, self.source) if self.source in READERS else None
