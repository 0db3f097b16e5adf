"""The report's tables, as text. Each function takes `Results`, and gives None if it has nothing
to show. A template asks for a table by its function's name."""

from condflex.report.tables import costs, grid, outcomes, probabilities

TABLES = (
    outcomes.summary,
    outcomes.variants,
    outcomes.scenarios,
    outcomes.index,
    outcomes.causes,
    outcomes.statuses,
    costs.costs,
    costs.curve,
    costs.units,
    probabilities.calibration,
    probabilities.set_calibration,
    probabilities.levels,
    grid.limits,
    grid.line_limits,
    grid.buses,
    grid.lines,
)
