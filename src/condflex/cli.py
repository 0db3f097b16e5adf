"""The `condflex` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from condflex.errors import INTERRUPTED, INTERRUPTED_STATUS, CondflexError, suggest
from condflex.files import write_text
from condflex.operate.commands import add_commands
from condflex.paths import workflow_root
from condflex.version import __version__

RUN_HELP = """\
Run the study in the current folder. Settings come from config/config.yaml, if there is one.
Every option goes to Snakemake (see `snakemake --help`). The usual ones:

  --configfile FILE       more settings, on top of config/config.yaml
  --config 'grid={line_scale: 0.2}'
                          single settings, on top of all files
  --cores N               use N cores instead of all
  --dry-run               list the jobs that would run, and why
  --profile slurm         submit the jobs to SLURM
  --verbose               show all of Snakemake's output
  download                only fetch what the study needs from the internet
"""


def _run(arguments: argparse.Namespace) -> int:
    from condflex.workflow.launch import launch  # Snakemake takes a second to import

    return launch(arguments.options)


def _examples() -> dict[str, Path]:
    return {path.stem: path for path in (workflow_root() / "config" / "examples").glob("*.yaml")}


def _init(arguments: argparse.Namespace) -> int:
    from condflex.config.editors import pointing_to_schema
    from condflex.config.layers import USER_FILE

    examples = _examples()
    if arguments.example not in examples:
        raise CondflexError(
            f"There is no example '{arguments.example}'. {suggest(arguments.example, examples)}"
        )
    if os.path.lexists(USER_FILE):
        raise CondflexError(f"{USER_FILE} exists already. Edit it, or move it away first.")
    settings = examples[arguments.example].read_text(encoding="utf-8")
    write_text(pointing_to_schema(settings, USER_FILE), USER_FILE)
    print(f"Wrote {USER_FILE}. Edit it, then start the study with `condflex run`.")
    print(f"Every setting is explained in {workflow_root() / 'config' / 'config.default.yaml'}")
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="condflex",
        description="The conditional flexibility index: generator set points proven safe on "
        "learned sets of wind and solar output.",
    )
    parser.add_argument("--version", action="version", version=f"condflex {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    commands.add_parser(
        "run",
        help="run the study in the current folder",
        usage="condflex run [snakemake options]",
        description=RUN_HELP,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    ).set_defaults(handler=_run)
    about = "write a first config/config.yaml in the current folder"
    init = commands.add_parser("init", help=about, description=about)
    init.add_argument(
        "example", nargs="?", default="starter", help=f"one of: {', '.join(sorted(_examples()))}"
    )
    init.set_defaults(handler=_init)
    add_commands(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Carry out a command line, by default this process's, and return its exit status."""
    parser = _parser()
    words = list(sys.argv[1:] if argv is None else argv)
    if words[:1] == ["run"] and not {"-h", "--help"} & set(words):
        arguments = parser.parse_args(words[:1], argparse.Namespace(options=words[1:]))
    else:
        arguments = parser.parse_args(words or ["--help"])
    try:
        return int(arguments.handler(arguments))
    except CondflexError as error:
        print(f"Error: {error}", file=sys.stderr)
    except OSError as error:
        print(f"Error: {error.filename or 'the system says'}: {error.strerror}.", file=sys.stderr)
    except KeyboardInterrupt:
        print(f"\n{INTERRUPTED if arguments.command == 'run' else 'Stopped.'}", file=sys.stderr)
        return INTERRUPTED_STATUS
    return 1
