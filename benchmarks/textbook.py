"""Our flexibility indices beside the published ones, with the time that each takes.

    python benchmarks/textbook.py [part of a name ...]

No option of the solver is set. The kernels are loaded before the first problem is timed. The exit
status is 1 if an index is not `optimal` within 1 %, or a Watson problem falls on the wrong side.
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial

from condflex import Result
from condflex.experiments.textbook import WATSON, problems
from condflex.solve.general.warm import warm_up

AGREEMENT = 0.01
SIDES = 1.001, 0.999  # levels of a Watson objective, as shares of its published optimum


def timed(solve: Callable[[], Result]) -> tuple[Result, str]:
    wall, cpu = time.perf_counter(), time.process_time()
    result = solve()
    return result, f"{time.perf_counter() - wall:.2f} | {time.process_time() - cpu:.2f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", default=[""])
    wanted, agree = parser.parse_args().names, []
    warm_up()
    print("| Problem | Published | delta | delta_upper | Status | Seconds | CPU seconds |")
    print("|---|--:|--:|--:|---|--:|--:|")
    for name, problem in problems().items():
        if any(part in name for part in wanted):
            result, times = timed(problem.solve)
            close = abs(result.delta / problem.published - 1) <= AGREEMENT
            agree.append(close and result.status == "optimal")
            bounds = f"{result.delta:.4g} | {result.delta_upper:.4g}"
            print(f"| {name} | {problem.published:.6g} | {bounds} | {result.status} | {times} |")
    print("\n| Problem | Published optimum | Level | Holds for all t | Seconds | CPU seconds |")
    print("|---|--:|--:|---|--:|--:|")
    for name, watson in WATSON.items():
        for share in SIDES if any(part in name for part in wanted) else ():
            result, times = timed(partial(watson.solve, share * watson.optimum))
            proven = (
                "yes" if result.status == "capped" else "no" if result.delta_upper <= 1 else "?"
            )
            agree.append(proven == ("yes" if share > 1 else "no"))
            print(
                f"| {name} | {watson.optimum} | {share * watson.optimum:.6f} | {proven} | {times} |"
            )
    return int(not all(agree))


if __name__ == "__main__":
    sys.exit(main())
