"""The exact optimum, or the best found in a given time, from OR-Tools CP-SAT."""

from collections.abc import Callable
from typing import NamedTuple

from pdsched_async.model.errors import missing_extra
from pdsched_async.model.problem import Booking, Problem
from pdsched_async.reference.formulation import formulate, suggest
from pdsched_async.reference.greedy import greedy
from pdsched_async.reference.solver import BeyondSolverError, coarsened, interruptibly

_WIDEST = 2**62  # the solver adds up the domains of all its variables in 64 bits
_MOST_COINS = 2**53  # it reports its bound as a double


class Optimum(NamedTuple):
    """The best schedule found, and the solver's bound in coins. They meet when it is optimal."""

    bookings: list[Booking]
    upper_bound: int


def optimum(
    problem: Problem,
    time_limit: float,
    *,
    workers: int = 0,
    seed: int = 0,
    on_standing: Callable[[int, int], None] | None = None,
) -> Optimum:
    """Search for `time_limit` seconds with `workers` threads; 0 means one a core.

    `on_standing` is told the profit and the bound, in coins, whenever either improves.
    """
    try:
        from ortools.sat.python import cp_model
    except ImportError:
        raise missing_extra("CP-SAT", "exact") from None

    problem, step = coarsened(problem)
    _check_sizes(problem)
    model = cp_model.CpModel()
    choices = formulate(problem, model)
    model.maximize(cp_model.LinearExpr.sum([choice.profit() for choice in choices]))
    if problem.features:  # the larger models are slow to find a good first schedule
        suggest(model, choices, greedy(problem))
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = time_limit
    solver.parameters.num_workers = workers
    solver.parameters.random_seed = seed % 2**31
    solver.parameters.catch_sigint_signal = False
    profit, bound = 0, problem.total_profit()

    def improve(found: float, proven: float) -> None:
        nonlocal profit, bound
        profit, bound = max(profit, round(found)), round(min(bound, proven))
        if on_standing:
            on_standing(profit, bound)

    class Listener(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            improve(self.objective_value, self.best_objective_bound)

    if listener := Listener() if on_standing else None:
        solver.best_bound_callback = lambda proven: improve(0, proven)
    status = interruptibly(lambda: solver.solve(model, listener), solver.stop_search)
    if status == cp_model.UNKNOWN:
        raise BeyondSolverError(f"CP-SAT found no schedule in {time_limit:g} s")
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        raise BeyondSolverError(f"CP-SAT refused the model: {solver.solution_info()}")
    bookings = [
        choice.booking._replace(
            start=solver.value(choice.start) * step, cut=0 if choice.cut is None else solver.value(choice.cut)
        )
        for choice in choices
        if solver.boolean_value(choice.taken)
    ]
    return Optimum(bookings, min(round(solver.best_objective_bound), problem.total_profit()))


def _check_sizes(problem: Problem) -> None:
    offers = list(problem.offers())
    if sum((offer.last + offer.span) * (3 if offer.terms.most_cut else 1) for offer in offers) >= _WIDEST:
        raise BeyondSolverError("the times are too wide for CP-SAT's 64-bit integers; use coarser ticks")
    if sum(offer.profit for offer in offers) >= _MOST_COINS:
        raise BeyondSolverError("the profits have too many digits for CP-SAT; round them")
    if any(o.terms.full_profit * o.terms.full_length >= _WIDEST // 2 for o in offers if o.terms.most_cut):
        raise BeyondSolverError(
            "a job that may be shortened has too many ticks for CP-SAT to work out its profit; "
            "use coarser ticks or smaller profits"
        )
    if sum(offer.terms.demand for offer in offers) >= _WIDEST:
        raise BeyondSolverError("the demands have too many digits for CP-SAT; round them")
