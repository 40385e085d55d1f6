"""What the two OR-Tools references have in common."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

from msgspec.structs import replace

from pdsched_async.model.problem import Offer, Problem

T = TypeVar("T")


class BeyondSolverError(Exception):
    """The scenario is fine, but the solver has no answer for it. The message says why."""


def coarsened(problem: Problem) -> tuple[Problem, int]:
    """The problem in the longest step that divides its starts, spans and outages, and that step in ticks.

    Rounding every start down to a step keeps a schedule feasible, even a fractional one, so neither the
    optimum nor the LP's value changes. Where a run may be cut, each tick counts, and the step is one.
    """
    if any(offer.terms.most_cut for offer in problem.offers()):
        return problem, 1
    step = math.gcd(
        *{ticks for offer in problem.offers() for ticks in (offer.first, offer.last, offer.span)},
        *{ticks for offer in problem.offers() for ticks in (offer.terms.setup, offer.terms.teardown)},
        *{tick for timeline in problem.timelines for outage in timeline.outages for tick in outage},
    )
    if step <= 1:
        return problem, 1

    def in_steps(offer: Offer) -> Offer:
        terms = replace(offer.terms, setup=offer.terms.setup // step, teardown=offer.terms.teardown // step)
        first, last, span = offer.first // step, offer.last // step, offer.span // step
        length = span - terms.setup - terms.teardown
        return Offer(offer.resource, first, last, length, span, offer.profit, terms)

    requests = [
        tuple(replace(request, offers=tuple(map(in_steps, request.offers))) for request in own)
        for own in problem.requests
    ]
    timelines = [
        replace(timeline, outages=tuple((begin // step, end // step) for begin, end in timeline.outages))
        for timeline in problem.timelines
    ]
    return replace(problem, requests=requests, timelines=timelines), step


def interruptibly(solve: Callable[[], T], stop: Callable[[], object]) -> T:
    """Solve in a thread, since Python cannot deliver Ctrl-C to a thread that is inside native code."""
    with ThreadPoolExecutor(1) as executor:
        future = executor.submit(solve)
        try:
            return future.result()
        finally:
            while not future.done():  # a solver that has not begun yet misses the first request
                stop()
                wait([future], timeout=0.05)
