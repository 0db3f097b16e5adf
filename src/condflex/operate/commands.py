"""The arguments of `condflex schedule` and `condflex verify`. Their work is imported on use."""

import argparse
import json
import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from condflex.operate.run import FinishedRun

VIOLATED, UNDECIDED = 3, 4  # exit codes; 1 and 2 are mistakes in the input
READING = ("encoding", "separator", "decimal", "date_order", "time_zone", "stamp", "sheet")


def _print(answer: dict[str, Any], text: str, as_json: bool) -> None:
    print(json.dumps(answer, indent=2, allow_nan=False) if as_json else text)


def _opened(given: argparse.Namespace) -> "FinishedRun":
    from condflex.operate.run import FinishedRun

    logging.basicConfig(format="%(message)s")
    options = {name: getattr(given, f"reading.{name}") for name in READING}
    return FinishedRun(given.run, {name: value for name, value in options.items() if value})


def _schedule(given: argparse.Namespace) -> int:
    from condflex.operate.schedule import as_text, schedule

    answer = schedule(_opened(given), given.history, given.variant, given.time, given.load)
    _print(answer, as_text(answer), given.json)
    return 0


def _verify(given: argparse.Namespace) -> int:
    from condflex.operate.verify import as_text, verify

    logging.getLogger("condflex.progress").setLevel(logging.INFO)
    answer = verify(
        _opened(given), given.setpoints, given.history, given.variant, given.time, given.delta
    )
    _print(answer, as_text(answer), given.json)
    verdicts = {failure["verdict"] for failure in answer["failures"]}
    return VIOLATED if "violated" in verdicts else UNDECIDED if verdicts else 0


def _command(commands: Any, name: str, about: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(name, help=about, description=about)
    parser.add_argument("run", type=Path, help="the folder of a finished run, like results/default")
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    reading = parser.add_argument_group(
        "how to read your tables", "as under data.tables.reading, whose values are the default"
    )
    for key in READING:
        reading.add_argument(f"--reading.{key}", metavar="VALUE")
    return parser


def add_commands(commands: Any) -> None:
    schedule = _command(commands, "schedule", "find proven set points for the coming hour")
    schedule.set_defaults(handler=_schedule)
    schedule.add_argument(
        "--history",
        type=Path,
        required=True,
        metavar="FILE",
        help="recent hours, with columns time, cf_<bus> and load_<bus>",
    )
    schedule.add_argument(
        "--load",
        nargs="+",
        action="extend",
        default=[],
        metavar="BUS=MW",
        help="the coming hour's load (default: that hour's row of the history)",
    )
    schedule.add_argument("--time", help="the hour, in ISO form (default: the next to forecast)")
    schedule.add_argument("--variant", help="default: the last that the run lists")

    verify = _command(commands, "verify", "prove a run's schedules again, or your own set points")
    verify.set_defaults(handler=_verify)
    verify.epilog = (
        f"Exit code: 0 if all are proven, {VIOLATED} if one is violated, {UNDECIDED} if one is "
        "undecided at the work limit."
    )
    verify.add_argument(
        "--setpoints",
        type=Path,
        metavar="FILE",
        help="your table, with columns time, setpoint_<unit> and optionally variant and delta",
    )
    verify.add_argument(
        "--history", type=Path, metavar="FILE", help="time series for hours that the run lacks"
    )
    verify.add_argument("--delta", type=float, help="the index to prove (default: each row's)")
    verify.add_argument("--time", help="only this hour, in ISO form")
    verify.add_argument("--variant", help="only this variant; also for a table that names none")
