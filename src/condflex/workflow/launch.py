"""`condflex run`: Snakemake on the installed workflow, in the current folder."""

import argparse
import os
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from snakemake import cli as snakemake

from condflex.config.layers import gathered, read_overrides
from condflex.errors import INTERRUPTED, INTERRUPTED_STATUS, CondflexError
from condflex.paths import user_cache, workflow_root
from condflex.workflow import SNAKEFILE
from condflex.workflow.invocation import console


def _check_settings(options: Sequence[str]) -> None:
    """Snakemake reads these before the Snakefile, and its complaints name no file or line."""
    parser = argparse.ArgumentParser("condflex run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", default=[])
    parser.add_argument("--config", "-C", nargs="*", default=[])
    given = parser.parse_known_args(options)[0]
    for path in given.configfile:
        if not read_overrides(path):
            raise CondflexError(f"{path}: holds no settings.")
    for entry in given.config:
        try:
            snakemake.parse_config([entry])
        except ValueError:
            raise CondflexError(
                f"--config: cannot read '{entry}'. Write a section and its settings, "
                "as in --config 'grid={line_scale: 0.2}'. Targets go before --config."
            ) from None


def _profile(name: str) -> str:
    """The bundled SLURM profile, unless the user has one of that name."""
    if name not in ("slurm", "profiles/slurm") or snakemake.get_profile_dir(name):
        return name
    if not find_spec("snakemake_executor_plugin_slurm"):
        raise CondflexError("--profile slurm needs `pip install snakemake-executor-plugin-slurm`.")
    return str(workflow_root() / "profiles" / "slurm")


def launch(options: Sequence[str]) -> int:
    """Run Snakemake with these words of its command line, and return its exit status."""
    options = gathered(options)
    _check_settings(options)
    words = ["--logger-condflex-brief", "--snakefile", SNAKEFILE]
    for word in options:
        if word.startswith("--profile="):
            words += ["--profile", _profile(word.removeprefix("--profile="))]
        else:
            words.append(_profile(word) if words[-1] == "--profile" else word)
    if user_cache() is None:  # Snakemake cannot start without one
        os.environ["XDG_CACHE_HOME"] = str(Path(".snakemake", "cache").absolute())
    try:
        snakemake.main(words)
    except SystemExit as end:
        return INTERRUPTED_STATUS if INTERRUPTED in console().reasons else int(end.code or 0)
    return 0
