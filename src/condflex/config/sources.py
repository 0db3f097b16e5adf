"""Which source the data come from, and each source's settings."""

from typing import Literal

from condflex.config.base import Section
from condflex.config.smard import Smard
from condflex.config.tables import Tables


class Data(Section):
    source: Literal["demo", "tables", "smard", "pypsa", "era5"] = "demo"
    """demo (synthetic, offline), tables, smard, pypsa or era5."""
    tables: Tables = Tables()
    """Your own three tables."""
    smard: Smard = Smard()
    """Measured data of the German control zones."""
