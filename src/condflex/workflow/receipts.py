"""A receipt beside each output says what made it: the settings, the code and the inputs' contents.

Only the job that made the output writes it. So it stays true when Snakemake's own records, under
.snakemake/, are deleted, left behind by a copy, or overwritten by `--touch`.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from condflex.files import write_text
from condflex.provenance import sha256

FOLDER = ".receipts"


def content_hash(path: str | Path) -> str | None:
    """The SHA-256 of a file. None for a folder, or if nothing is there."""
    return sha256(path) if Path(path).is_file() else None


def _place(output: str) -> Path:
    return Path(output).parent / FOLDER / f"{Path(output).name}.json"


def output_of(receipt: Path) -> Path:
    """The output that the receipt at this path belongs to."""
    return receipt.parent.with_name(receipt.stem)


@dataclass(frozen=True)
class Receipt:
    """What one output was made from."""

    params: dict[str, str]
    """The `repr` of each of the rule's parameters, which is how Snakemake compares them."""
    inputs: list[tuple[str, str | None]]
    """The path and the hash of each input, as the job found it."""
    content: str | None
    """The hash of the output, as the job left it."""
    log: str
    """The job's log file."""

    @classmethod
    def read(cls, output: str) -> Self | None:
        """The receipt of an output. None if it has none that can be read."""
        try:
            found = json.loads(_place(output).read_bytes())
            params = {name: str(value) for name, value in dict(found["params"]).items()}
            inputs = [(str(path), digest) for path, digest in found["inputs"]]
            return cls(params, inputs, found["content"], str(found["log"]))
        except (OSError, ValueError, TypeError, KeyError):
            return None


def write_receipts(snakemake: Any, input_hashes: Mapping[str, str]) -> None:
    """Write the receipts of a finished job, given the `snakemake` object of its script."""
    params = {name: repr(value) for name, value in snakemake.params.items()}
    inputs = [(str(path), input_hashes.get(str(path))) for path in snakemake.input]
    for output in snakemake.output:
        receipt = Receipt(params, inputs, content_hash(output), str(snakemake.log[0]))
        write_text(json.dumps(asdict(receipt), indent=1), _place(output))
