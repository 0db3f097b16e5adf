"""How many test hours go into one solve job, and which settings make a study unwise.

All of it follows from the settings alone, because Snakemake plans the jobs before any data is read.
"""

import math
from collections.abc import Iterator, Mapping

from condflex.config.schema import Config
from condflex.errors import CondflexError

# Test hours per job, by what an hour takes. A job needs about three seconds to start, and has an
# hour on a cluster unless the user gives it more.
MILLISECOND_HOURS = 8784  # a leap year; it fits the job up to 0.4 s an hour
SUBSECOND_HOURS = 1098  # up to 3 s an hour
SECONDS_HOURS = 168  # up to 20 s an hour
FEWEST_TO_SPLIT = 48  # from this many slow hours on, a second job gains more than its start costs

FEW_BUSES = 6  # up to here the proof for a flow takes milliseconds
CLUSTERING = ("demo", "era5", "pypsa")  # sources that heed `grid.buses`
LARGE_GRIDS = ("rts_gmlc", "matpower", "pypsa")  # sources that keep all buses, unless told not to

JOB_SECONDS = 3600  # the time limit in profiles/slurm
GUROBI_SECONDS = 3.3  # for an hour of a flow on three buses; see docs/performance.md
MAX_JOBS = 20_000  # Snakemake takes minutes to plan that many, and their starts take a day


def has_many_buses(config: Config) -> bool:
    """As far as the settings tell. They do not for the user's own tables, which count as few."""
    if config.grid.buses and config.data.source in CLUSTERING:
        return config.grid.buses > FEW_BUSES
    return config.data.source in LARGE_GRIDS


def _most_hours(config: Config) -> int:
    grid, many = config.grid, has_many_buses(config)
    secured = grid.outages != "none" or grid.curtailment
    if config.solver.name == "gurobi" or (many and grid.response == "participation"):
        return SECONDS_HOURS  # the set points are then a mixed-integer program
    if many and secured and config.data.source != "rts_gmlc":  # which has just 73 buses
        return SECONDS_HOURS
    return SUBSECOND_HOURS if secured or grid.response == "reserves" else MILLISECOND_HOURS


def chunk_hours(config: Config) -> int:
    """Test hours per solve job: `run.chunk_hours`, or else as many as suit the study.

    Quick hours go into one job a year, so that a laptop pays for few starts. Slow ones go into
    shorter jobs, at least two, so that they spread over cores and fit a cluster's time limit. The
    variants play no part, so that adding one leaves the chunks of the others as they are.
    """
    if config.run.chunk_hours:
        return config.run.chunk_hours
    most = _most_hours(config)
    if most == MILLISECOND_HOURS:
        return most
    most //= len(config.schedule.reliabilities) or 1  # each of them solves every hour again
    half = math.ceil(config.test_hours / 2)
    return most if config.test_hours < FEWEST_TO_SPLIT else min(most, half)


def chunk_count(config: Config) -> int:
    """Solve jobs per variant."""
    return math.ceil(config.test_hours / chunk_hours(config))


def check_job_count(runs: Mapping[str, Config]) -> None:
    """Refuse more than MAX_JOBS solve jobs in these runs together, before Snakemake plans them."""
    jobs = sum(len(config.run.variants) * chunk_count(config) for config in runs.values())
    if jobs > MAX_JOBS:
        raise CondflexError(
            f"run.chunk_hours: these settings make {jobs:,} solve jobs, and the limit is "
            f"{MAX_JOBS:,}. Put more hours into each job, raise period.stride, or split the "
            "variants and scenarios over several runs."
        )


def _stride_caution(config: Config) -> Iterator[str]:
    step = math.gcd(config.stride, 24)
    if step > 1 and config.test_hours > 1:
        hours = ", ".join(map(str, range(0, 24, step)))
        better = next(
            n for n in range(config.stride, 2 * config.stride + 9) if math.gcd(n, 168) == 1
        )
        yield (
            f"period.stride: {config.stride} sees only these hours of the day: {hours} (UTC). The "
            f"results will not stand for the others. A stride of {better} visits them all."
        )


def _gurobi_caution(config: Config) -> Iterator[str]:
    hours = min(chunk_hours(config), config.test_hours)
    if config.solver.name == "gurobi" and hours * GUROBI_SECONDS > JOB_SECONDS / 2:
        yield (
            f"run.chunk_hours: Gurobi takes seconds for each hour, so a job of {hours:,} hours may "
            f"outlast the {JOB_SECONDS // 60} minutes that it gets on a cluster. A job that is cut "
            f"off saves nothing. Set it to {SECONDS_HOURS} or fewer, or to null."
        )


def cautions(runs: Mapping[str, Config]) -> list[str]:
    """Warnings about settings of these runs that are allowed but seldom meant, each once."""
    checks = _stride_caution, _gurobi_caution
    found = (text for config in runs.values() for check in checks for text in check(config))
    return list(dict.fromkeys(found))
