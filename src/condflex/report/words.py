"""What the report says that each status, cause and kind of limit means."""

from condflex.config.schema import Config


def statuses(config: Config) -> dict[str, str]:
    """By the values of the column `status`."""
    if config.schedule.objective == "cost":
        shares = " with the same curtailment" if config.grid.curtailment else ""
        own = {
            "optimal": f"The schedule is proven safe on its set, and none{shares} is cheaper.",
            "infeasible": "No schedule is safe on the whole set. The hour gets the one that "
            "violates least, and counts.",
            "limit": "No schedule was proven on the whole set, though one may exist. The hour "
            "gets the best that was found, and counts.",
        }
    else:
        own = {
            "optimal": "The index is within the solver's gap of the largest possible.",
            "searched": "The set is proven safe. Its curtailment comes from a local search, so a "
            "larger one may be safe too.",
            "capped": "The set reached the largest size that is tried.",
            "infeasible": "No set points serve even the set's centre. The hour still gets a "
            "schedule, and counts.",
            "limit": "A work limit was reached. The set is safe, but a larger one may be too.",
        }
    if config.schedule.objective == "given":
        own["infeasible"] = "The given set points do not serve even the set's centre."
    return own | {
        "skipped": "Data are missing for the hour or its context.",
        "error": "The solver failed numerically.",
    }


def causes(config: Config) -> dict[str, str]:
    """By the values of the column `cause`."""
    reserves = config.grid.response == "reserves"
    within = "within their reserves" if reserves else "from their set points"
    curtailed = "" if config.grid.curtailment else " Wind and solar are never curtailed."
    return {
        "shortfall": f"The units could not rise far enough {within}.",
        "surplus": f"They could not fall far enough.{curtailed}",
        "line": "A line was overloaded.",
        "outage": "Had one line been lost, another would have passed its emergency rating.",
        "unservable": "No schedule would have coped, even with perfect foresight.",
        "error": "The solver failed numerically, so the hour has no schedule.",
    }


def limit(name: str) -> str:
    """The kind of a value of the column `limiting`, as a heading."""
    if name.startswith("line:"):
        return "A line, after an outage" if "|outage:" in name else "A line"
    return {"balance": "Power balance", "cap": "The size cap"}.get(name.split(":")[0], "None named")


LIMITS = [limit(name) for name in ("balance", "line:", "line:|outage:", "cap", "")]
