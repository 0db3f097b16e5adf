"""Settings of the `rts_gmlc` source, and where that test system keeps its files."""

import re
from pathlib import Path
from typing import Literal

from pydantic import Field

from condflex.config.base import Section, Text
from condflex.config.tables import Reading

POINTERS = "timeseries_pointers.csv"
TABLES = ("bus.csv", "branch.csv", "dc_branch.csv", "gen.csv", POINTERS)
FILE_NAME = re.compile(r"[^,;|\t\"\r\n]+\.[A-Za-z]\w+")  # a cell that ends like `.csv`


def locate(folder: Path, relative: str) -> Path:
    """Follow a path as Windows would: with either kind of slash, and in any letter case.

    The published pointers name the folder `HYDRO`, for example, while it is called `Hydro`.
    """
    path = Path(Path(relative).anchor or folder)
    for part in re.split(r"[/\\]", relative.strip()):
        if not (path / part).exists() and path.is_dir():
            alike = (entry.name for entry in sorted(path.glob("*")))
            part = next((name for name in alike if name.lower() == part.lower()), part)
        path = path.parent if part == ".." and _is_plain(path) else path / part
    return path


def _is_plain(folder: Path) -> bool:
    """Whether `folder/..` is the folder's parent as it is spelt."""
    return folder.name not in ("", "..") and not folder.is_symlink()


class RtsGmlc(Section):
    folder: Text = "RTS_Data"
    """The folder that holds SourceData and timeseries_data_files, or a clone of the repository."""
    uncertain: list[Literal["WIND", "PV", "RTPV"]] = Field(["WIND", "PV", "RTPV"], min_length=1)
    """These unit types are uncertain wherever the folder holds their real-time series."""
    reach_minutes: float = Field(10.0, gt=0, le=1440)
    """A unit can move from its set point as far as it ramps in this many minutes."""
    minimum_output: bool = False
    """With true, every thermal unit is on and runs at its PMin or above. With false, down to 0."""
    emergency_rating: Literal["LTE", "STE", "Cont"] = "LTE"
    """After an outage, lines keep to their long-term, short-term or continuous rating."""
    reading: Reading = Reading()
    """These are needed only for files that were saved again and leave their format open."""

    def source_data(self) -> Path:
        """The folder of the tables, whichever level `folder` names."""
        folder = Path(self.folder).expanduser()
        places = [locate(folder, inner) for inner in ("SourceData", "RTS_Data/SourceData", ".")]
        return next((at for at in places if locate(at, TABLES[0]).is_file()), places[0])

    def paths(self) -> list[str]:
        """The files whose change must lead to a rerun: the tables, and all that they point to."""
        folder = self.source_data()
        try:
            pointers = locate(folder, POINTERS).read_bytes().replace(b"\0", b"")
        except OSError:  # the job that reads the folder says what is wrong
            pointers = b""
        named = sorted(set(FILE_NAME.findall(pointers.decode(errors="replace"))))
        files = (locate(folder, name) for name in (*TABLES, *named))
        return list(dict.fromkeys(str(at) for at in files if at.is_file()))
