"""The figures that the paper reports."""

import re
from typing import NamedTuple

SERIES = ("r2000", "r4000", "ads10")
BUDGETS = (5, 10)
TRIALS = 10
SETUP = "an i7-12700 with Gurobi 9.5.1"


class ReportedResult(NamedTuple):
    """One cell of the paper's solver tables. Both figures are means over the trials."""

    success_rate: float
    seconds: float


# For each budget and method, the success rate and the seconds on each of SERIES.
# None marks a solve that the paper gave up on.
_SOLVER_TABLES: dict[int, dict[str, list[tuple[float, float] | None]]] = {
    5: {
        "greedy": [(0.521, 0.04), (0.376, 0.34), (0.448, 4.57)],
        "tdcycle": [(0.480, 0.10), (0.373, 15366), None],
        "ip": [(0.480, 0.01), (0.373, 0.06), (0.409, 0.09)],
        "iterlp": [(0.337, 0.37), (0.180, 0.57), (0.300, 1.90)],
        "mip-f": [(0.335, 0.11), (0.179, 3.54), (0.303, 4.75)],
        "mip-lb": [(0.333, 0.11), (0.176, 2.61), (0.297, 4.98)],
    },
    10: {
        "greedy": [(0.499, 0.07), (0.376, 0.65), (0.448, 8.97)],
        "tdcycle": [(0.263, 0.18), None, None],
        "ip": [(0.263, 0.01), (0.117, 0.03), (0.315, 0.10)],
        "iterlp": [(0.266, 0.39), (0.033, 0.60), (0.190, 1.92)],
        "mip-f": [(0.270, 0.02), (0.023, 0.54), (0.191, 11.27)],
        "mip-lb": [(0.263, 0.02), (0.014, 0.24), (0.183, 3.62)],
    },
}

METHODS = tuple(_SOLVER_TABLES[5])
SOLVER_RESULTS = {
    (series, budget, method): ReportedResult(*cell)
    for budget, table in _SOLVER_TABLES.items()
    for method, row in table.items()
    for series, cell in zip(SERIES, row, strict=True)
    if cell is not None
}

# The text of the Paper column in the learning tables, by series and method.
LEARNING_RESULTS = {
    "r2000": {"optimum": "0.480", "Greedy": "0.521", "PPO": "0.480, 10/10, 1 h"},
    "ads10": {"optimum": "0.315", "Greedy": "0.448", "PPO": "0.319, 9/10, 4 h"},
    # After 100,000 steps, and after 500,000.
    "star-40": {
        "PPO": "0.298, then 0.117",
        "PPO, zero matrix": "0.492, then 0.371",
        "PPO, random matrix": "0.478, then 0.415",
    },
}


def series_of(name: str) -> str:
    """The paper's series that a set of trials is compared with: the first word of its name.

    Both `R4000` and `r4000-like` give `r4000`.
    """
    return re.split(r"[\W_]", name.lower())[0]
