"""Before Snakemake decides what to rerun, make its records agree with the outputs' receipts.

Snakemake then compares those records with the current settings and code, as it always does, and
gives its usual reasons in a dry run. Nothing is deleted here.
"""

import os
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path

from condflex.workflow import receipts
from condflex.workflow.internals import Records
from condflex.workflow.receipts import Receipt

Hasher = Callable[[str], str | None]


def _outputs(tops: list[str]) -> Iterator[Path]:
    """All that lies in the output folders, and all that a receipt there tells of."""
    for top in tops:
        for folder, folders, files in os.walk(top, followlinks=True):
            yield from map(receipts.output_of, Path(folder, receipts.FOLDER).glob("*.json"))
            folders[:] = [name for name in folders if not name.startswith(".")]
            yield from (Path(folder, name) for name in (*folders, *files))


def _doubts(output: str, receipt: Receipt, hash_of: Hasher) -> list[str]:
    """Which files are not as the receipt has them. One that was deleted raises no doubt."""
    return [
        f"other contents of {path}"
        for path, recorded in [*receipt.inputs, (output, receipt.content)]
        if hash_of(path) not in (recorded, None)
    ]


def _postdate(output: str, receipt: Receipt, largest_compared: int) -> bool:
    """Date an output after its unchanged inputs that are too large for Snakemake to compare.

    Snakemake goes by their modification times alone. Returns whether a time was changed.
    """
    states = [Path(path).stat() for path, _ in receipt.inputs if Path(path).is_file()]
    newest = max((it.st_mtime_ns for it in states if it.st_size > largest_compared), default=0)
    # To Snakemake a job is as old as the oldest of its outputs and its benchmark file.
    files = [Path(output), Path(receipt.log).with_suffix(".tsv")]
    older = [path for path in files if path.is_file() and path.stat().st_mtime_ns < newest]
    for path in older:
        os.utime(path, ns=(newest, newest))
    return bool(older)


def review(records: Records) -> None:
    """Correct `records` for every output of our rules."""
    hash_of = cache(receipts.content_hash)
    outputs = filter(records.covers, set(map(str, _outputs(records.folders))))
    found = {path: Receipt.read(path) for path in outputs}
    sound: dict[str, Receipt] = {}
    for output, receipt in found.items():
        if receipt is None:
            records.correct(output, ["an output without a receipt"], [])
            continue
        doubts = _doubts(output, receipt, hash_of)
        records.correct(output, [*receipt.params.values(), *doubts], receipt.inputs)
        if not doubts:
            sound[output] = receipt
    for path in {path for receipt in sound.values() for path, _ in receipt.inputs} - set(found):
        if records.covers(path) and not records.has(path):
            records.correct(path, ["an output that was deleted with its receipt"], [])
    # A new date can call for another further down the workflow.
    while sum(_postdate(*item, records.largest_compared) for item in sound.items()):
        pass
