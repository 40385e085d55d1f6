"""Jobs and resources as the algorithms see them: in whole ticks, coins and shares of a capacity."""

from typing import NamedTuple

from msgspec import Struct


class Terms(Struct, frozen=True, gc=False):
    """What format 2 adds to an offer. `full_profit` is for `full_length`, which may not fit the window."""

    setup: int = 0
    teardown: int = 0
    most_cut: int = 0
    demand: int = 1
    partners: tuple[int, ...] = ()
    full_length: int = 0
    full_profit: int = 0


PLAIN = Terms()
"""Shared by all offers that format 1 could state."""


class Offer(Struct, frozen=True, gc=False):
    """A usable window on one resource, at the longest `length` that fits: it may start in `first..last`.

    A run may be cut by up to `terms.most_cut` ticks, and may then start that much later. It holds
    `span - cut` ticks from `start - terms.setup`, whichever the touching rule, on each of `resources`.
    """

    resource: int
    first: int
    last: int
    length: int
    span: int
    profit: int
    terms: Terms = PLAIN

    @property
    def resources(self) -> tuple[int, ...]:
        return (self.resource, *self.terms.partners) if self.terms.partners else (self.resource,)

    def earns(self, cut: int) -> int:
        return self.terms.full_profit * (self.length - cut) // self.terms.full_length if cut else self.profit


class Request(Struct, frozen=True, gc=False):
    """A job and its usable windows. Where it has none, `excuse` says why.

    A pinned request has one offer with one instance, and is placed even if it earns nothing.
    """

    id: str
    offers: tuple[Offer, ...]
    excuse: str | None
    pinned: bool = False


class Booking(NamedTuple):
    """One instance: `requests[processor][job].offers[offer]`, started at `start` and `cut` ticks shorter."""

    processor: int
    job: int
    offer: int
    start: int
    cut: int = 0


class Timeline(Struct, frozen=True, gc=False):
    """What a resource knows of itself. No hold may have a tick `begin <= t < end` of an outage."""

    capacity: int = 1
    outages: tuple[tuple[int, int], ...] = ()
