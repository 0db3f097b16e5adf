"""Skip a training whose data, settings and code are those of the last one.

Snakemake reruns everything after a changed file. But a new lines table, a longer time series or
another test period leaves the training hours as they were.
"""

import hashlib
import json
import logging
import shutil
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from condflex import provenance
from condflex.config.study import Days, first_and_last_hour
from condflex.files import copy_file, read_dataset

logger = logging.getLogger(__name__)


def training_key(
    contexts_path: Path, train: Days, others: Sequence[Path], settings: Mapping[str, Any]
) -> str:
    """A hash of all that decides a trained model, the libraries' versions included.

    Parameters
    ----------
    contexts_path, train
        The contexts file, and the training period. Hours outside it do not count.
    others
        Further files that the training reads, such as the model that a cube is centred on.
    settings
        The rule's `params`, which include the fingerprint of the code.
    """
    contexts = read_dataset(contexts_path, "contexts").sel(time=slice(*first_and_last_hour(train)))
    attributes = {name: value for name, value in contexts.attrs.items() if name != "provenance"}
    described = [settings, attributes, provenance.versions(), [*map(provenance.sha256, others)]]
    digest = hashlib.sha256(json.dumps(described, sort_keys=True, default=str).encode())
    for name in sorted(map(str, contexts.variables)):
        values = contexts[name].to_numpy()
        digest.update(f"{name} {values.shape} {contexts[name].attrs}".encode())
        digest.update(
            repr(values.tolist()).encode() if values.dtype == object else values.tobytes()
        )
    return digest.hexdigest()[:32]


def reuse_or_make(key: str, make: Callable[[Path], None], path: Path) -> None:
    """Put a model at `path`: the last one if it had the same `key`, or else from `make(path)`.

    Snakemake deletes an output before it reruns its job, so a copy is kept beside it.
    """
    kept = path.with_name(".kept") / path.name / key
    if kept.is_file():
        logger.info("%s: same training data and settings; keeping the model.", path.stem)
        copy_file(kept, path)
        return
    make(path)
    shutil.rmtree(kept.parent, ignore_errors=True)
    copy_file(path, kept)
