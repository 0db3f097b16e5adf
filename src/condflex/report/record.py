"""`run.json`: what a results folder holds and what it was made from."""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import netCDF4

from condflex import provenance
from condflex.errors import CondflexError
from condflex.files import FORMAT_VERSION, check_stamp, copy_file, write_text

RECORD, SYSTEM = "run.json", "system.nc"
TYPES = {"format_version": int, "system": str} | dict.fromkeys(
    ("config", "versions", "inputs", "contexts", "files"), dict
)


def _sources(path: str | Path) -> dict[str, str]:
    """The hashes stamped on a file and on its inputs in turn, back to the user's and downloads."""
    try:
        with netCDF4.Dataset(path) as data:
            inputs = json.loads(data.provenance)["inputs"] if data.condflex_kind else {}
    except (OSError, AttributeError, KeyError):  # not made by a step of the workflow
        return {}
    found: dict[str, str] = {}
    for name in inputs:
        found |= _sources(name) if Path(name).suffix == ".nc" and Path(name).is_file() else {}
    return found | inputs


def write_record(
    config: Mapping[str, Any],
    system_path: str | Path,
    contexts: Mapping[str, str | Path],
    results: Sequence[str | Path],
    folder: str | Path,
) -> None:
    """Copy the system into a results folder, and write the folder's run.json.

    Parameters
    ----------
    config
        All settings of the run, as plain values.
    system_path
        The system that the run solved.
    contexts
        The contexts file of each variant.
    results
        The files that are in `folder` already. Their hashes are recorded.
    folder
        The results folder, such as results/default.
    """
    folder = Path(folder)
    with netCDF4.Dataset(system_path) as system:  # xarray would take this job ten times as long
        synthetic = bool(system.synthetic)
    copy_file(system_path, folder / SYSTEM)
    steps = {str(path): provenance.sha256(path) for path in (system_path, *contexts.values())}
    record = {
        "condflex_kind": "run",
        "format_version": FORMAT_VERSION,
        "synthetic": synthetic,
        "config": config,
        "versions": provenance.versions(),
        "inputs": _sources(system_path) | steps,
        "system": Path(system_path).as_posix(),
        "contexts": {variant: Path(path).as_posix() for variant, path in contexts.items()},
        "files": {
            Path(path).relative_to(folder).as_posix(): provenance.sha256(path)
            for path in (*results, folder / SYSTEM)
        },
    }
    write_text(json.dumps(record, indent=2, ensure_ascii=False) + "\n", folder / RECORD)


def read_record(folder: str | Path) -> dict[str, Any]:
    """The record of a finished run.

    `system`, `contexts` and `inputs` name files as seen from where the workflow ran; `files` maps
    paths inside `folder` to their SHA-256.
    """
    path = Path(folder) / RECORD
    try:
        record = json.loads(path.read_bytes())
    except OSError as error:
        raise CondflexError(
            f"{path}: cannot be read ({error.strerror}). Give the folder of a finished run, "
            "such as results/default."
        ) from error
    except ValueError as error:
        raise CondflexError(f"{path}: not valid JSON ({error}).") from error
    found = record if isinstance(record, dict) else {}
    faulty = [key for key, kind in TYPES.items() if not isinstance(found.get(key), kind)]
    if found.get("condflex_kind") != "run" or "format_version" not in faulty:
        check_stamp(found, "run", path)
    if faulty:
        raise CondflexError(f"{path}: has no valid {', '.join(faulty)}. Run the study again.")
    return found


def check_files(folder: str | Path, needed: Iterable[str]) -> None:
    """Refuse a results folder in which a needed file is not the one that run.json lists.

    That is how a rerun leaves the folder if it stops halfway: with a new model, say, beside the
    old settings and system. Files that are not needed may have been edited or deleted.

    Parameters
    ----------
    folder
        The folder of a finished run.
    needed
        The files that the caller will read, as paths inside `folder`.

    Raises
    ------
    CondflexError
        With a line for each file that is missing or does not belong.

    Examples
    --------
    >>> check_files("results/default", ["system.nc", "models/nf_td.onnx"])  # doctest: +SKIP
    """
    record, listed = Path(folder) / RECORD, read_record(folder)["files"]
    faults = []
    for name in dict.fromkeys(needed):
        path = Path(folder) / name
        if name not in listed:
            faults.append(f"{path}: does not belong to this run, as {record} does not list it.")
        elif not path.is_file():
            faults.append(f"{path}: is missing, although {record} lists it.")
        elif provenance.sha256(path) != listed[name]:
            faults.append(f"{path}: does not belong to this run; it is not the file in {record}.")
    if faults:
        advice = (
            "A rerun may have stopped halfway, or a file was edited or replaced. "
            "Run the study again to make the folder whole."
        )
        raise CondflexError("\n".join([*faults, advice]))
