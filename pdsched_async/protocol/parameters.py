"""The global parameters, published to every actor before the first round."""

from typing import Self

from msgspec import Struct

from pdsched_async.model.choices import BUILT_IN
from pdsched_async.model.problem import Problem
from pdsched_async.model.settings import Settings
from pdsched_async.protocol.primal_dual.promises import Promises, promises
from pdsched_async.protocol.rungs import extent, phase_of, rungs
from pdsched_async.protocol.thresholds import FRACTION_BITS, Thresholds, thresholds_for

__all__ = ["FRACTION_BITS", "Parameters", "WorkIn"]


class WorkIn(Struct, frozen=True, gc=False):
    """The call for processors that may have instances of this phase which are uncovered at this level."""

    phase: int
    level: int


def _intricate_windows(problem: Problem) -> int:
    return sum(
        bool(capacity or offer.terms.most_cut or offer.terms.partners)
        for capacity, own in zip(problem.capacities, problem.requests, strict=True)
        for job in own
        for offer in job.offers
    )


class Parameters(Struct, frozen=True):
    """Times are ticks since the origin, and profits are coins. Lengths and profits are those of the rungs.

    Resources have the addresses `0..resources-1`, and processors the next `processors` of them.
    """

    thresholds: Thresholds
    mis: str
    seed: int
    least_length: int
    most_length: int
    least_profit: int
    most_profit: int
    latest_end: int
    processors: int
    resources: int
    size: int
    """N: processors, resources, jobs and usable windows together. No address or index reaches it."""
    intricate: int
    """The windows that may be shortened, or hold more than one timeline."""
    shortening_factor: int
    """No run earns more than this many times the rung that it contains."""
    has_partners: bool
    """Whether some instance holds several resources."""
    promises: Promises
    message_bits_bound: int
    """The paper's O(log e_max + log P_max), and what it leaves out: demands, tags, numbers and priorities."""

    @classmethod
    def of(cls, problem: Problem, settings: Settings) -> Self:
        offers = list(problem.offers())
        if problem.features:
            free = [o for own in problem.requests for job in own if not job.pinned for o in job.offers]
            lengths = {extent(offer, cut) for offer in free for cut in rungs(offer)}
            profits = {offer.earns(cut) for offer in free for cut in rungs(offer)}
            times = {max(offer.last + offer.span, offer.terms.full_length) for offer in offers}
            amounts = {max(offer.profit, offer.terms.full_profit) for offer in offers}
            capacities = {own.capacity for own in problem.timelines} | {o.terms.demand for o in offers}
        else:
            lengths, profits = {offer.length for offer in offers}, {offer.profit for offer in offers}
            times, amounts, capacities = {offer.last + offer.length for offer in offers}, profits, {0}
        processors, resources = len(problem.processors), len(problem.resources)
        size = processors + resources + sum(map(len, problem.requests)) + len(offers)
        latest_end = max(times, default=1)
        numbers = latest_end, max(amounts, default=1), max(capacities, default=0)
        thresholds = thresholds_for(settings.algorithm, settings.epsilon)
        shortening_factor = 2 if "min_length" in problem.features else 1
        return cls(
            thresholds=thresholds,
            mis=settings.mis if settings.mis in BUILT_IN["mis"] else "luby",  # whose roles a plug-in replaces
            seed=settings.seed,
            least_length=min(lengths, default=1),
            most_length=max(lengths, default=1),
            least_profit=min(profits, default=1),
            most_profit=max(profits, default=1),
            latest_end=latest_end,
            processors=processors,
            resources=resources,
            size=size,
            intricate=_intricate_windows(problem) if problem.features else 0,
            shortening_factor=shortening_factor,
            has_partners="with" in problem.features,
            promises=promises(problem, thresholds, shortening_factor),
            message_bits_bound=4 * sum(map(int.bit_length, numbers)) + 64 + 6 * size.bit_length(),
        )

    @property
    def phases(self) -> range:
        return range(phase_of(self.least_length), phase_of(self.most_length) + 1)

    @property
    def layers_bound(self) -> int | None:
        layers = len(self.phases) * self.thresholds.layers_per_phase(self.least_profit, self.most_profit)
        return self.promises.slowdown and self.promises.slowdown * layers
