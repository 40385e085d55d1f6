"""Why each job was left out. Worked out after the run, for people: no decision depends on it."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator
from functools import cached_property
from itertools import accumulate, chain
from operator import itemgetter
from typing import TYPE_CHECKING

from msgspec import Struct

from pdsched_async.model.exact import EXACT, plain
from pdsched_async.model.problem import Booking, Offer, Problem, Request
from pdsched_async.model.result import Unscheduled

if TYPE_CHECKING:
    from pdsched_async.reference.ledger import Ledger

_MOST_NAMED = 3

_OUTBID = "it was outbid, and no free gap fits it"
_DISPLACED = "it was pushed, but displaced when the stack was popped"
_COVERED = "other jobs' duals covered it before it could be pushed"
_FREE = "its windows ended up free, and refinement would place it"


def unscheduled_jobs(
    problem: Problem, bookings: Collection[Booking], pushed: Container[tuple[int, int]] | None, refined: bool
) -> list[Unscheduled]:
    """`pushed` is None where a plug-in's algorithm ran, which has no stack."""
    placed = {booking[:2] for booking in bookings}
    reasons = _Reasons(problem, bookings)
    left_out = []
    for processor, own in enumerate(problem.requests):
        for job, request in enumerate(own):
            if (processor, job) not in placed:
                loss = _OUTBID if refined else _first_loss((processor, job), pushed)
                reason = request.excuse or reasons.of(processor, request, loss)
                left_out.append(
                    Unscheduled(processor=problem.processors[processor], job=request.id, reason=reason)
                )
    return left_out


def _first_loss(job: tuple[int, int], pushed: Container[tuple[int, int]] | None) -> str:
    return "the plug-in did not place it" if pushed is None else _DISPLACED if job in pushed else _COVERED


class _Hold(Struct, order=True, gc=False):
    begin: int
    end: int
    name: str


class _Holders:
    """Who holds one timeline when."""

    def __init__(self, holds: Iterable[_Hold]) -> None:
        self._holds = sorted(holds)
        self._begins = [hold.begin for hold in self._holds]
        self._ending_last = list(accumulate(self._holds, _later_end))

    def during(self, begin: int, end: int) -> list[str]:
        """The first few."""
        at, names = bisect_left(self._begins, begin), []
        if at and (earlier := self._ending_last[at - 1]).begin < end and begin < earlier.end:
            names.append(earlier.name)
        for hold in self._holds[at : at + _MOST_NAMED + 1]:
            if hold.begin < end and begin < hold.end:
                names.append(hold.name)
        return names


def _later_end(one: _Hold, other: _Hold) -> _Hold:
    return other if other.end > one.end else one


class _Schedule:
    """Some bookings: the room that they leave, and their names. Each is worked out when first asked for."""

    def __init__(self, problem: Problem, bookings: Collection[Booking]) -> None:
        self._problem = problem
        self._bookings = bookings
        self._on_resource: defaultdict[int, list[Booking]] = defaultdict(list)
        on_processor = defaultdict(list)
        for booking in bookings:
            offer = problem.offer(booking)
            for resource in offer.resources:
                self._on_resource[resource].append(booking)
            if problem.capacities[booking.processor]:
                processor, job, _, start, cut = booking
                name = problem.requests[processor][job].id
                on_processor[processor].append(_Hold(start, start + _own_span(offer) - cut, name))
        self._resources: dict[int, _Holders] = {}
        self._processors = {processor: _Holders(holds) for processor, holds in on_processor.items()}

    @cached_property
    def ledger(self) -> "Ledger":
        from pdsched_async.reference.ledger import Ledger  # format 1 needs none

        return Ledger(self._problem, self._bookings)

    def _holds_on(self, resource: int) -> Iterator[_Hold]:
        problem, name = self._problem, self._problem.resources[resource]
        for begin, end in problem.timelines[resource].outages:
            yield _Hold(begin, end, f"an outage of {name}")
        for processor, job, window, start, cut in self._on_resource[resource]:
            request = problem.requests[processor][job]
            offer = request.offers[window]
            begin = start - offer.terms.setup
            yield _Hold(
                begin, begin + offer.span - cut, f"{problem.processors[processor]}/{request.id} on {name}"
            )

    def has_room(self, processor: int | None, offers: Iterable[Offer]) -> bool:
        return any(self.ledger.best_run(processor, offer) for offer in offers)

    def holders(self, offers: Iterable[Offer]) -> str:
        groups = []
        for offer in offers:
            begin, end = offer.first - offer.terms.setup, offer.last - offer.terms.setup + offer.span
            for resource in self.ledger.in_the_way(offer) if self._problem.features else offer.resources:
                if resource not in self._resources:
                    self._resources[resource] = _Holders(self._holds_on(resource))
                groups.append(self._resources[resource].during(begin, end))
        return _listed(groups)

    def own_jobs(self, processor: int, offers: Iterable[Offer]) -> str:
        holders = self._processors[processor]
        return _listed(holders.during(offer.first, offer.last + _own_span(offer)) for offer in offers)


def _own_span(offer: Offer) -> int:
    return offer.span - offer.terms.setup - offer.terms.teardown


def _listed(groups: Iterable[list[str]]) -> str:
    # One holder of each window first, so that a few names speak for as many windows as they can.
    held = list(filter(None, groups))
    names = list(dict.fromkeys(chain(map(itemgetter(0), held), *held)))
    return ", ".join(names[:_MOST_NAMED]) + " and others" * (len(names) > _MOST_NAMED)


class _Reasons:
    def __init__(self, problem: Problem, bookings: Collection[Booking]) -> None:
        self._problem = problem
        self._final = _Schedule(problem, bookings)
        if problem.features:
            self._empty, self._pinned = _Schedule(problem, ()), _Schedule(problem, problem.pins())

    def of(self, processor: int, request: Request, loss: str) -> str:
        """The first obstacle that no schedule could lift, or else the `loss` and what is in the way."""
        offers = request.offers
        if not self._problem.features:
            holders = self._final.holders(offers)
            return f"{loss}; its windows are held by {holders}" if holders else f"{loss}; {_FREE}"
        if not (light := [offer for offer in offers if self._too_small(offer) is None]):
            return self._too_heavy(offers[0])
        if not (usable := [offer for offer in light if self._empty.has_room(None, [offer])]):
            return f"outages leave it no room; its windows are held by {self._empty.holders(light)}"
        if not self._pinned.has_room(processor, usable):
            fixed = "kept or pinned" if "--keep" in self._problem.features else "pinned"
            return f"{fixed} jobs leave it no room; {self._obstacle(self._pinned, processor, usable)}"
        return f"{loss}; {self._obstacle(self._final, processor, usable)}"

    def _obstacle(self, schedule: _Schedule, processor: int, offers: list[Offer]) -> str:
        if schedule.has_room(processor, offers):
            return _FREE
        if free := [offer for offer in offers if schedule.has_room(None, [offer])]:
            limit, busy = self._problem.capacities[processor], schedule.own_jobs(processor, free)
            return f"where its resources are free, its processor is at its capacity of {limit} with {busy}"
        return f"its windows are held by {schedule.holders(offers)}"

    def _too_small(self, offer: Offer) -> int | None:
        timelines = self._problem.timelines
        return next((at for at in offer.resources if timelines[at].capacity < offer.terms.demand), None)

    def _too_heavy(self, offer: Offer) -> str:
        demand = plain(EXACT.multiply(self._problem.units.share, offer.terms.demand))
        resource = self._problem.resources[self._too_small(offer) or 0]
        return f"its demand is over the capacity in every window, such as {demand} on {resource}"
