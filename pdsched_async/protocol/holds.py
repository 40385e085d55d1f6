"""An instance is a list of holds on timelines: its resources', and its processor's if that has a capacity."""

from typing import NamedTuple

from msgspec import Struct

from pdsched_async.model.problem import Offer
from pdsched_async.protocol.load import Load


class Hold(NamedTuple):
    """`demand` of the timeline at this address, for `span` ticks from `lead` ticks before the job's start."""

    timeline: int
    lead: int
    span: int
    demand: int


class Limits(Struct, frozen=True, gc=False):
    """What a timeline allows before anything is scheduled."""

    booked: Load
    """Its capacity, outages and pins. Copy it before adding to it."""
    least_demand: int = 1
    """Among the windows that fit its capacity."""


EXCLUSIVE = Limits(Load())
"""A resource of format 1: one job at a time, and always there. All such resources share this one."""


def holds_of(offer: Offer, cut: int, own: int | None) -> list[Hold]:
    """`own` is the processor's address, if it has a capacity. Its hold comes last."""
    terms, span = offer.terms, offer.span - cut
    holds = [Hold(resource, terms.setup, span, terms.demand) for resource in offer.resources]
    if own is not None:
        holds.append(Hold(own, 0, span - terms.setup - terms.teardown, 1))
    return holds
