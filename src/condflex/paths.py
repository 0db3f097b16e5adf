"""Where the installed package and its workflow files are."""

from pathlib import Path

PACKAGE = Path(__file__).parent


def workflow_root() -> Path:
    """The folder with the Snakefile: inside the wheel, or the root of a checkout."""
    bundled = PACKAGE / "bundled"
    return bundled if bundled.is_dir() else PACKAGE.parents[1]
