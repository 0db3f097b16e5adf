"""Which source the data come from, and each source's settings."""

from typing import Literal

from condflex.config.base import Section
from condflex.config.networks import Networks
from condflex.config.smard import Smard
from condflex.config.tables import Tables
from condflex.config.weather import Carriers, Demo, Era5


class Data(Section):
    source: Literal["demo", "tables", "smard", "pypsa", "era5"] = "demo"
    """demo (synthetic, offline), tables, smard, pypsa or era5."""
    tables: Tables = Tables()
    """Your own three tables."""
    smard: Smard = Smard()
    """Measured data of the German control zones."""
    demo: Demo = Demo()
    """A generated German-like grid with generated weather."""
    era5: Era5 = Era5()
    """The paper's route, from a grid, a plant list and weather; see docs/grid-and-weather.md."""
    pypsa: Networks = Networks()
    """Your own PyPSA or PyPSA-Eur networks."""
    carriers: Carriers = Carriers()
    """For era5 and pypsa: which carriers count as what. Others are listed as ignored."""
