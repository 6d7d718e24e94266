"""Linear and mixed-integer programs on HiGHS, within a search's time and open to Ctrl-C."""

import threading
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

from adrl.arrays import Bools, Floats
from adrl.solvers.search import Search, StopSearchError

_Status = highspy.HighsModelStatus
_GRACE_SECONDS = 0.5
# `threads` is left alone: HiGHS has one pool a process, and fails on a second size.
_DEFAULTS: dict[str, float | str | bool] = {
    "output_flag": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_heuristic_run_feasibility_jump": False,  # It takes longer than most of our programs.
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
    values: Floats | None
    """The best feasible point found, if any."""
    bound: float
    """No feasible point costs less. Infinite when the program is infeasible."""
    stop: BaseException | None

    def raise_if_stopped(self) -> None:
        """Call this once the values and the bound, which hold even then, have been used."""
        if self.stop is not None:
            raise self.stop


def minimize(program: Program, search: Search, **options: float | str | bool) -> Solution:
    """Solve to optimality, unless `options` (HiGHS's own) allow a gap."""
    search.check_time()
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {**_DEFAULTS, **options}.items():
        _check(highs.setOptionValue(name, value), f"the option {name}")
    _check(highs.passModel(_model(program)), "the model")
    highs.setOptionValue("time_limit", max(search.seconds_left, 0.0))
    stop = _run(highs, search)

    status, info = highs.getModelStatus(), highs.getInfo()
    if status == _Status.kInfeasible:
        return Solution(None, np.inf, stop)
    if status == _Status.kTimeLimit:
        stop = stop or StopSearchError("time_limit")
    elif status != _Status.kOptimal and stop is None:
        raise RuntimeError(f"HiGHS ended with: {highs.modelStatusToString(status)}")
    bound = -np.inf
    if not program.integral.any():
        bound = info.objective_function_value if status == _Status.kOptimal else bound
    elif status == _Status.kOptimal or (info.valid and np.isfinite(info.mip_gap)):
        bound = info.mip_dual_bound  # Stopped before it has a gap, HiGHS may not have set this.
    feasible = info.primal_solution_status == highspy.kSolutionStatusFeasible
    return Solution(np.array(highs.getSolution().col_value) if feasible else None, bound, stop)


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
        kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
        model.integrality_ = [kinds[whole] for whole in program.integral.tolist()]
    return model


def _run(highs: highspy.Highs, search: Search) -> BaseException | None:
    """Run until done, and return why it was cut short, if it was.

    HiGHS gets a second thread, since Python handles Ctrl-C only between its own instructions.
    Parts of its presolve heed neither a limit nor a request to stop. Rather than wait for them,
    this raises, and leaves the thread to end by itself once it sees the request.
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
        while not finished.wait(0.1):  # On Windows an endless wait is deaf to Ctrl-C.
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
