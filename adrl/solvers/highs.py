"""Solves linear and mixed-integer programs with HiGHS, obeying the time limit and Ctrl-C."""

import threading
from collections.abc import Callable
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array

from adrl.arrays import Bools, Floats, Ints
from adrl.solvers.search import BaseSearch, StopSearchError

_Status = highspy.HighsModelStatus
_GRACE_SECONDS = 0.5
_ITERATIONS_TO_START, _ROWS_PER_WORK = 30, 4  # Fitted, so that work is about that of one edge.
# `threads` is not set: HiGHS has one thread pool per process, and fails if asked for another size.
_DEFAULTS: dict[str, float | str | bool] = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_heuristic_run_feasibility_jump": False,  # It takes longer than most of our programs.
}
_GROWING: dict[str, float | str | bool] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_iteration_limit": 1000,  # The time limit and Ctrl-C are looked at this often.
}


class Program(NamedTuple):
    """Minimise `costs @ x` with `row_lower <= matrix @ x <= row_upper` and x within its bounds."""

    costs: Floats
    lower: Floats
    upper: Floats
    integral: Bools
    matrix: Any
    row_lower: Floats
    row_upper: Floats


class Solution(NamedTuple):
    """What HiGHS found, whether or not it finished."""

    values: Floats | None
    """The best feasible point found, if any."""
    bound: float
    """No feasible point costs less. Infinite when the program is infeasible."""
    stop: BaseException | None
    """The time limit or Ctrl-C that cut HiGHS short, if one did."""
    iterations: int
    """How many simplex iterations it took, which is a repeatable measure of its work."""

    def raise_if_stopped(self) -> None:
        """Raise `stop`, if any. Use the values and the bound first: they are valid even then."""
        if self.stop is not None:
            raise self.stop


def hitting_program(attacks: list[Ints], costs: Ints, budget: int) -> tuple[Program, Ints]:
    """The program for the cheapest edges that meet every attack, and the edge of each column."""
    edges, columns = np.unique(np.concatenate(attacks), return_inverse=True)
    prices = costs[edges].astype(np.float64)
    values = np.append(np.ones(len(columns)), prices)  # The last row is the budget.
    starts = np.cumsum([0, *map(len, attacks), len(edges)])
    program = Program(
        costs=prices,
        lower=np.zeros(len(edges)),
        upper=np.ones(len(edges)),
        integral=np.ones(len(edges), dtype=np.bool_),
        matrix=csr_array((values, np.append(columns, np.arange(len(edges))), starts)),
        row_lower=np.append(np.ones(len(attacks)), 0),
        row_upper=np.append(np.full(len(attacks), np.inf), budget),
    )
    return program, edges


def minimize(program: Program, search: BaseSearch, **options: float | str | bool) -> Solution:
    """Solve to optimality, unless `options` (HiGHS's own) allow a gap or limit the nodes."""
    search.check_time()
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {**_DEFAULTS, **options}.items():
        _check(highs.setOptionValue(name, value), f"the option {name}")
    _check(highs.passModel(_model(program)), "the model")
    highs.setOptionValue("time_limit", max(search.seconds_left, 0.0))
    stop = _run(highs, search)

    status, info = highs.getModelStatus(), highs.getInfo()
    iterations = max(0, info.simplex_iteration_count)
    if status == _Status.kInfeasible:
        return Solution(None, np.inf, stop, iterations)
    if status == _Status.kTimeLimit:
        stop = stop or StopSearchError("time_limit")
    elif status not in (_Status.kOptimal, _Status.kSolutionLimit) and stop is None:
        raise RuntimeError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
    bound = -np.inf
    if not program.integral.any():
        if status == _Status.kOptimal:
            bound = info.objective_function_value
    elif status == _Status.kOptimal or (info.valid and np.isfinite(info.mip_gap)):
        # If HiGHS is stopped before it has a gap, it may not have set its dual bound.
        bound = info.mip_dual_bound
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    values = np.array(highs.getSolution().col_value) if feasible else None
    return Solution(values, bound, stop, iterations)


class GrowingProgram:
    """A linear program that is changed and solved many times, each from the optimum before.

    Its columns lie between 0 and 1, and its rows are at least 0, until they are set otherwise.
    """

    def __init__(self) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in _GROWING.items():
            _check(self._highs.setOptionValue(name, value), f"the option {name}")
        self.size = 0
        """The number of columns."""

    def add_columns(self, count: int) -> None:
        _check(self._highs.addVars(count, np.zeros(count), np.ones(count)), "the columns")
        self.size += count

    def add_rows(self, matrix: Any) -> None:
        rows, count = csr_array(matrix), matrix.shape[0]
        limits = np.zeros(count), np.full(count, np.inf)
        cells = rows.nnz, rows.indptr[:-1], rows.indices, rows.data
        _check(self._highs.addRows(count, *limits, *cells), "the rows")

    def set_costs(self, columns: Ints, costs: Floats) -> None:
        _check(self._highs.changeColsCost(len(columns), columns, costs), "the costs")

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        _check(self._highs.changeColsBounds(len(columns), columns, lower, upper), "the bounds")

    def set_row_lower(self, row: int, lower: float) -> None:
        _check(self._highs.changeRowBounds(row, lower, np.inf), "the row's bound")

    def solve(self, spend: Callable[[int], None]) -> tuple[float, Floats, Floats]:
        """The least cost, the columns' values and their reduced costs. It must be feasible.

        `spend` is told the work of each run, and may raise to stop it.
        """
        highs, has_restarted = self._highs, False
        while True:
            highs.run()
            iterations = max(highs.getInfo().simplex_iteration_count, 0)
            spend((_ITERATIONS_TO_START + iterations) * highs.getNumRow() // _ROWS_PER_WORK)
            status = highs.getModelStatus()
            if status == _Status.kOptimal:
                solution = highs.getSolution()
                values, reduced_costs = np.array(solution.col_value), np.array(solution.col_dual)
                return highs.getObjectiveValue(), values, reduced_costs
            if status != _Status.kIterationLimit:
                if has_restarted:
                    raise RuntimeError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
                highs.clearSolver()  # Rounding errors build up in a basis that is long in use.
                has_restarted = True


def _model(program: Program) -> highspy.HighsLp:
    matrix = csc_array(program.matrix)
    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = program.costs
    model.col_lower_, model.col_upper_ = program.lower, program.upper
    model.row_lower_, model.row_upper_ = program.row_lower, program.row_upper
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    if program.integral.any():
        integer, continuous = highspy.HighsVarType.kInteger, highspy.HighsVarType.kContinuous
        model.integrality_ = [
            integer if whole else continuous for whole in program.integral.tolist()
        ]
    return model


def _run(highs: highspy.Highs, search: BaseSearch) -> BaseException | None:
    """Run HiGHS. Return the exception that cut it short, or None if it ended by itself.

    HiGHS runs in a second thread, because Python handles Ctrl-C only between its own instructions.
    Parts of HiGHS's presolve ignore both the time limit and a request to stop. If HiGHS has not
    stopped after a short grace period, the exception is raised rather than returned, and the thread
    is left to end when it sees the request.
    """
    finished = threading.Event()

    def work() -> None:
        try:
            highs.run()
        finally:
            highspy.Highs.resetGlobalScheduler(False)
            finished.set()

    highs.HandleUserInterrupt = True
    try:
        threading.Thread(target=work, daemon=True).start()
        while not finished.wait(0.1):  # On Windows a wait with no timeout ignores Ctrl-C.
            search.check_time()
    except (KeyboardInterrupt, StopSearchError) as stop:
        highs.cancelSolve()  # type: ignore[no-untyped-call]
        if not finished.wait(_GRACE_SECONDS):
            raise
        return stop
    return None


def _check(status: highspy.HighsStatus, subject: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refused {subject}.")
