"""A scenario with its defaults resolved and everything counted in whole ticks, coins and shares."""

from collections.abc import Container, Iterable, Iterator, Sequence

from msgspec import Struct

from pdsched_async.model.choices import Touching
from pdsched_async.model.errors import UnsupportedError
from pdsched_async.model.keeping import fixed_runs
from pdsched_async.model.offers import PLAIN, Booking, Offer, Request, Terms, Timeline
from pdsched_async.model.pins import has_pins
from pdsched_async.model.placement import Placement
from pdsched_async.model.resolver import Resolver
from pdsched_async.model.scenario import Scenario, Time, touching_rule
from pdsched_async.model.settings import Settings
from pdsched_async.model.units import Units

__all__ = ["PLAIN", "Booking", "Offer", "Problem", "Request", "Terms", "Timeline", "problem_for", "resolve"]


class Problem(Struct, frozen=True):
    """Processors and resources go by their positions in these lists."""

    processors: list[str]
    resources: list[str]
    requests: list[tuple[Request, ...]]
    touching: Touching
    units: Units
    timelines: list[Timeline]
    capacities: list[int | None]
    """How many of its own jobs each processor runs at once; None where that cannot bind."""
    features: tuple[str, ...]
    """What it uses of format 2, named as in a scenario."""
    window_numbers: dict[tuple[int, int], dict[Offer, int]]
    """For the few jobs where times and resource do not tell which window's terms a placement has."""

    def offers(self) -> Iterator[Offer]:
        return (offer for own in self.requests for request in own for offer in request.offers)

    def offer(self, booking: Booking) -> Offer:
        return self.requests[booking.processor][booking.job].offers[booking.offer]

    def refuse_features(self, method: str, advice: str, unknown: Container[str] | None = None) -> None:
        """For a method to which these features are `unknown`; by default, all of format 2."""
        if used := ", ".join([name for name in self.features if unknown is None or name in unknown]):
            raise UnsupportedError(
                f"{method} cannot handle what this run uses of format 2 ({used}); {advice}"
            )

    def pins(self) -> list[Booking]:
        if not self.features:
            return []
        return [
            Booking(processor, job, 0, request.offers[0].first)
            for processor, own in enumerate(self.requests)
            for job, request in enumerate(own)
            if request.pinned
        ]

    def profit(self, bookings: Iterable[Booking]) -> int:
        return sum(self.offer(booking).earns(booking.cut) for booking in bookings)

    def total_profit(self) -> int:
        """The sum of each job's best profit: a bound that needs no proof."""
        return sum(
            max((offer.profit for offer in request.offers), default=0)
            for own in self.requests
            for request in own
        )

    def placement(self, booking: Booking) -> Placement:
        processor, job, window, start, cut = booking
        request, units = self.requests[processor][job], self.units
        offer, numbers = request.offers[window], self.window_numbers.get((processor, job))
        return Placement(
            processor=self.processors[processor],
            job=request.id,
            resource=self.resources[offer.resource],
            start=units.time(start),
            end=units.time(start + offer.length - cut),
            profit=units.amount(offer.earns(cut)),
            with_=tuple(map(self.resources.__getitem__, offer.terms.partners)),
            window=numbers[offer] if numbers else None,
        )

    def schedule(self, bookings: Iterable[Booking]) -> list[Placement]:
        """Placements by resource, then by time."""
        in_order = sorted(bookings, key=lambda booking: (self.offer(booking).resource, booking.start))
        return list(map(self.placement, in_order))


def problem_for(scenario: Scenario, settings: Settings) -> Problem:
    """The problem that a run with these settings solves."""
    return resolve(scenario, settings.touching, settings.keep or (), settings.keep_until)


def resolve(
    scenario: Scenario,
    touching: Touching | None = None,
    keep: Sequence[Placement] = (),
    keep_until: Time | None = None,
) -> Problem:
    """Apply each job's defaults, spread windows over resources, and drop those that can earn nothing.

    Raises InputError if the pins and kept placements cannot all hold under the touching rule.
    """
    rule = touching_rule(scenario, touching)
    fixed = fixed_runs(scenario, rule, keep, keep_until)
    resolver = Resolver(scenario, rule, fixed, keep_until)
    requests = [resolver.requests(at, processor) for at, processor in enumerate(scenario.processors)]
    timelines = resolver.timelines(requests)
    capacities = [
        own.capacity if own.capacity and own.capacity < sum(bool(job.offers) for job in jobs) else None
        for own, jobs in zip(scenario.processors, requests, strict=True)
    ]
    terms = resolver.terms
    features = {
        "capacity": any(timeline.capacity != 1 for timeline in timelines),
        "demand": any(own.demand != 1 for own in terms),
        "unavailable": any(timeline.outages for timeline in timelines),
        "min_length": any(own.most_cut for own in terms),
        "setup": any(own.setup for own in terms),
        "teardown": any(own.teardown for own in terms),
        "with": any(own.partners for own in terms),
        "a processor's capacity": any(capacities),
        "pinned": bool(fixed) and has_pins(scenario),
        "--keep": bool(keep),
    }
    return Problem(
        processors=[processor.id for processor in scenario.processors],
        resources=list(resolver.resources),
        requests=requests,
        touching=rule,
        units=resolver.units,
        timelines=timelines,
        capacities=capacities,
        features=tuple(name for name, used in features.items() if used),
        window_numbers=resolver.window_numbers,
    )
