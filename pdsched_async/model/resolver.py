"""From a scenario's jobs and resources to requests and timelines."""

from collections.abc import Sequence
from decimal import Decimal
from functools import cache
from itertools import chain, pairwise
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from pdsched_async.model.choices import Touching
from pdsched_async.model.errors import InputError
from pdsched_async.model.holds import Run
from pdsched_async.model.keeping import JobName
from pdsched_async.model.offers import PLAIN, Offer, Request, Terms, Timeline
from pdsched_async.model.parts import (
    Job,
    Processor,
    Resource,
    Time,
    Window,
    Wish,
    are_plain,
    jobs_in,
    profit_places,
    windows_in,
)
from pdsched_async.model.scenario import Scenario
from pdsched_async.model.stretches import merged
from pdsched_async.model.text import iso
from pdsched_async.model.units import Units

_NO_WINDOWS = "it has no windows"
_TOO_SHORT = "every window is too short for it"
_NO_PROFIT = "it has zero profit"
_ROUNDED_AWAY = "so little of it fits that its profit rounds down to zero"


class Resolver:
    """`resources` and `terms` grow as requests are made."""

    def __init__(
        self, scenario: Scenario, touching: Touching, fixed: dict[JobName, Run], until: Time | None
    ) -> None:
        self._listed = {resource.id: resource for resource in scenario.resources or ()}
        self._holds_end = touching == "conflict"
        self._fixed = fixed
        self._until = until
        jobs = jobs_in(scenario)
        rich = [] if are_plain(*jobs) else [job for job in jobs if not are_plain(job)]
        self._rich = set(map(id, rich))
        self.units = self._fitting_units(scenario, jobs, rich, touching)
        self._coins = cache(self.units.to_coins)
        self._shares = cache(self.units.to_shares)
        self._all_plain = not fixed and until is None and self.units.share == 1
        self.resources: dict[str, int] = {}
        self.terms: dict[Terms, Terms] = {}
        self.window_numbers: dict[tuple[int, int], dict[Offer, int]] = {}

    def _fitting_units(
        self, scenario: Scenario, jobs: list[Job], rich: list[Job], touching: Touching
    ) -> Units:
        """The `rich` jobs are those with a key of format 2."""
        windows = list(windows_in(jobs))
        wishes = {Wish.of(job, window) for job in rich for window in job.windows}
        lengths = set(filter(None, map(attrgetter("length"), chain(jobs, windows))))
        lengths.update(length for wish in wishes for length in (wish.min_length, wish.setup, wish.teardown))
        stretches: list[Any] = [outage for own in self._listed.values() for outage in own.unavailable]
        other_times = [time for own in (*stretches, *self._fixed.values()) for time in (own.start, own.end)]
        lead = max((wish.setup for wish in wishes), default=None)
        try:
            units = Units.fitting(
                [*map(attrgetter("start"), windows), *map(attrgetter("end"), windows)],
                lengths,
                set(filter(None, map(attrgetter("profit"), chain(jobs, windows)))),
                touching,
                lead,
                other_times + [self._until] * (self._until is not None),
            )
        except OverflowError:
            raise InputError(f"a set-up of {lead} reaches back before the year 1; check its unit") from None
        if rates := {(own.profit, own.length) for own in wishes if own.min_length < own.length}:
            units = units.prorating(rates, profit_places(scenario))
        demands = {wish.demand for wish in wishes}
        if sum(len(job.windows) for job in rich) < len(windows) or not demands:
            demands.add(Decimal(1))
        used = {name for wish in wishes for name in wish.partners}
        if min(demands) > 1:  # only then can the capacity of an unlisted resource be under a share
            used.update(name for own in scenario.processors for name in own.resources or ())
            used.update(window.resource for window in windows if window.resource)
        return units.sharing(demands, {self._capacity(name) for name in used.union(self._listed)})

    def _capacity(self, name: str) -> Decimal:
        return self._listed[name].capacity if name in self._listed else Decimal(1)

    def _tick(self, time: Any) -> int:
        tick: int = (time - self.units.origin) // self.units.tick
        return tick

    def requests(self, position: int, processor: Processor) -> tuple[Request, ...]:
        requests = []
        for at, job in enumerate(processor.jobs):
            if self._all_plain and id(job) not in self._rich:
                requests.append(self._plain_request(job, processor.resources or []))
            else:
                requests.append(self._request((position, at), processor, job))
        return tuple(requests)

    def _request(self, key: tuple[int, int], processor: Processor, job: Job) -> Request:
        if run := self._fixed.get((processor.id, job.id)):
            wish, first, end = run.wish, self._tick(run.start), self._tick(run.end)
            offer = self._offer(run.resource, first, end, wish, least=end - first)
            if _needs_numbers(wishes := [Wish.of(job, window) for window in job.windows]):
                self.window_numbers[key] = {offer: wishes.index(wish) + 1}
            return Request(job.id, (offer,), None, pinned=True)
        numbers: dict[Offer, int] = {}
        excuses = {_NO_WINDOWS: None}
        wishes = [Wish.of(job, window) for window in job.windows]
        for number, (window, wish) in enumerate(zip(job.windows, wishes, strict=True), 1):
            found = self._offers(processor, window, wish)
            if isinstance(found, str):
                excuses[found] = None
            else:
                numbers |= {offer: number for offer in found if offer not in numbers}
        if _needs_numbers(wishes):
            self.window_numbers[key] = numbers
        excuse = _NO_PROFIT if _NO_PROFIT in excuses else max(excuses, key=len)
        return Request(job.id, tuple(numbers), None if numbers else excuse)

    def _offers(self, processor: Processor, window: Window, wish: Wish) -> list[Offer] | str:
        """Or why the window has none."""
        first, end, least = (
            self._tick(window.start),
            self._tick(window.end),
            wish.min_length // self.units.tick,
        )
        if not wish.profit:
            return _NO_PROFIT
        if end - first < least:
            return _TOO_SHORT
        if self._until is not None and end - (first := max(first, self._tick(self._until))) < least:
            return f"no window has room for it from {iso(self._until)} on, where planning starts again"
        full_length = wish.length // self.units.tick
        if self._coins(wish.profit) * (end - first) < full_length:
            return _ROUNDED_AWAY
        return [self._offer(name, first, end, wish, least) for name in wish.resources(processor, window)]

    def _offer(self, resource: str, first: int, end: int, wish: Wish, least: int) -> Offer:
        tick, number = self.units.tick, self.resources.setdefault(resource, len(self.resources))
        full_length, full_profit = wish.length // tick, self._coins(wish.profit)
        length, setup, teardown = min(full_length, end - first), wish.setup // tick, wish.teardown // tick
        partners = tuple([self.resources.setdefault(name, len(self.resources)) for name in wish.partners])
        terms = Terms(setup, teardown, length - least, self._shares(wish.demand), partners)
        if terms == PLAIN:
            terms = PLAIN
        else:
            terms = replace(terms, full_length=full_length, full_profit=full_profit)
            terms = self.terms.setdefault(terms, terms)
        span = setup + length + teardown + self._holds_end
        return Offer(number, first, end - length, length, span, full_profit * length // full_length, terms)

    def _plain_request(self, job: Job, reachable: list[str]) -> Request:
        """What `_request` gives for a job of format 1, several times faster."""
        origin, tick, resources = self.units.origin, self.units.tick, self.resources
        offers = []
        excuse = _NO_WINDOWS
        for window in job.windows:
            wanted: Any = window.length or job.length
            profit = job.profit if window.profit is None else window.profit
            first, length = (window.start - origin) // tick, wanted // tick
            last = (window.end - origin) // tick - length
            if not profit:
                excuse = _NO_PROFIT
            elif last >= first:
                span, coins = length + self._holds_end, self._coins(profit)
                for name in reachable if window.resource is None else (window.resource,):
                    resource = resources.setdefault(name, len(resources))
                    offers.append(Offer(resource, first, last, length, span, coins))
            elif excuse != _NO_PROFIT:
                excuse = _TOO_SHORT
        distinct = dict.fromkeys(offers) if len(offers) > 1 else offers
        return Request(job.id, tuple(distinct), None if offers else excuse)

    def timelines(self, requests: Sequence[Sequence[Request]]) -> list[Timeline]:
        horizon = 0
        if any(resource.unavailable for resource in self._listed.values()):
            offers = (offer for own in requests for request in own for offer in request.offers)
            horizon = max((offer.last - offer.terms.setup + offer.span for offer in offers), default=0)
        unlisted = Timeline(self._shares(Decimal(1)))
        return [
            self._timeline(self._listed[name], horizon) if name in self._listed else unlisted
            for name in self.resources
        ]

    def _timeline(self, resource: Resource, horizon: int) -> Timeline:
        outages = [
            (max(0, self._tick(outage.start)), min(horizon, self._tick(outage.end) + self._holds_end))
            for outage in resource.unavailable
        ]
        return Timeline(self._shares(resource.capacity), tuple(merged(outages)))


def _needs_numbers(wishes: list[Wish]) -> bool:
    """Whether two windows each hold something that the other does not."""
    kinds = sorted({(wish.setup, wish.teardown, wish.demand) for wish in wishes})
    return any(one[1] > other[1] or one[2] > other[2] for one, other in pairwise(kinds))
