"""Where the installed package, its workflow files and the cache are."""

import os
from pathlib import Path

PACKAGE = Path(__file__).parent


def workflow_root() -> Path:
    """The folder with the Snakefile: inside the wheel, or the root of a checkout."""
    bundled = PACKAGE / "bundled"
    return bundled if bundled.is_dir() else PACKAGE.parents[1]


def writable(folder: Path) -> bool:
    """Whether files can be written in this folder. It is made if it is not there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)


def user_cache() -> Path | None:
    """The user's cache folder. None if it cannot be written, as on some compute nodes."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    except RuntimeError:  # no home
        return None
    return folder if writable(folder) else None
