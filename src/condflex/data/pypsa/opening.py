"""Open a network with PyPSA's own readers, and turn their failures into messages."""

import textwrap
from pathlib import Path

from condflex.data.grid.to_pypsa import pypsa
from condflex.errors import CondflexError

CAUSE_CHARACTERS = 160  # pandas quotes a whole column to complain of one cell


def _check_separators(folder: Path) -> None:
    """PyPSA reads a table with semicolons as one without columns, and uses its defaults."""
    for path in sorted(folder.glob("*.csv")):
        with path.open("rb") as table:
            header = table.readline()
        if b"," not in header and (b";" in header or b"\t" in header):
            raise CondflexError(
                f"{path}: its columns are not separated by commas, which PyPSA needs. Save it as "
                "UTF-8 with commas and decimal points."
            )


def open_network(path: Path) -> pypsa.Network:
    """A network of one scenario, from a netCDF file or a csv folder."""
    if path.is_dir():
        _check_separators(path)
    n, form = pypsa.Network(), "as csv files" if path.is_dir() else "in netCDF"
    try:
        if path.is_dir():
            n.import_from_csv_folder(path)
        else:
            n.import_from_netcdf(path)
    except Exception as error:  # PyPSA passes on whatever pandas and xarray make of a bad file
        cause = textwrap.shorten(str(error), CAUSE_CHARACTERS)
        raise CondflexError(
            f"{path}: not a PyPSA network {form} ({cause}). Save it with n.export_to_netcdf or "
            "n.export_to_csv_folder, and leave the files as PyPSA wrote them."
        ) from None
    if n.buses.empty:
        raise CondflexError(f"{path}: not a PyPSA network, or one without buses.")
    if len(n.scenarios) > 1:
        raise CondflexError(
            f"{path}: has the scenarios {list(n.scenarios)}. Save one of them, as in "
            f"n.get_scenario({n.scenarios[0]!r}).export_to_netcdf(...)."
        )
    return n.get_scenario(n.scenarios[0]) if n.has_scenarios else n
