"""What a processor and a resource each know, and keep from one stage to the next."""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import astuple

from pdsched_async.model.problem import Offer, Request
from pdsched_async.protocol.holds import EXCLUSIVE, Limits, holds_of
from pdsched_async.protocol.parameters import Parameters
from pdsched_async.protocol.starts import Starts
from pdsched_async.runtime.dice import Dice


class Place(NamedTuple):
    """One instance of a job: which of its windows, when it starts, and by how much it is shortened."""

    window: int
    start: int
    cut: int = 0


class Stacked(Struct, frozen=True, gc=False):
    """An entry of a local stack."""

    layer: int
    job: int
    place: Place


class _Numbers(Struct, frozen=True, order=True, gc=False):
    """Sorts and unpacks as a named tuple does, and is several times cheaper to build."""

    def __iter__(self) -> Iterator[int]:
        return iter(astuple(self))


class JobKey(_Numbers, frozen=True):
    """A job, as a resource names it."""

    processor: int
    job: int


class WindowKey(_Numbers, frozen=True):
    """A window, as a resource names it."""

    processor: int
    job: int
    window: int

    @property
    def owner(self) -> JobKey:
        return JobKey(self.processor, self.job)


class Announced(_Numbers, frozen=True):
    """A window as its resource knows it: `first..last` are the starts of its hold, set-up included."""

    first: int
    last: int
    span: int
    profit: int


class Details(Struct, frozen=True, gc=False):
    """What format 2 adds to an announced window. The last four are 0 unless it may be shortened."""

    demand: int = 1
    setup: int = 0
    teardown: int = 0
    partners: int = 0
    """How many other resources it holds."""
    leads: bool = True
    """Whether this is its first resource."""
    most_cut: int = 0
    length: int = 0
    full_length: int = 0
    full_profit: int = 0

    def earns(self, window: Announced, cut: int) -> int:
        return self.full_profit * (self.length - cut) // self.full_length if cut else window.profit


NO_DETAILS = Details()


class Cluster(NamedTuple):
    colour: int
    leader: int


class Clustering(Struct):
    """An actor's part of a network decomposition."""

    cluster: Cluster | None = None
    """A processor's own."""
    parents: dict[Cluster, int] = {}
    """The next hop up each tree that passes through. A root is its own parent."""


class Outlook(NamedTuple):
    """A job's average price, and each resource's regret at having to hold it. Trading aims bids by it."""

    price: float
    regrets: dict[int, int]
    """By first resource."""
    window_regrets: dict[int, int]
    """By window, all of its timelines included. Empty unless an instance may hold several."""


class ActorState(Struct):
    address: int
    parameters: Parameters
    dice: Dice
    neighbours: frozenset[int]
    """For its information: the runtime checks mail against links of its own."""
    clustering: Clustering | None


class ProcessorState(ActorState):
    """An offer's `resource` is that resource's address."""

    jobs: tuple[Request, ...]
    """Once announced, a pinned job has no offers."""
    placed: dict[int, Place]
    limits: dict[int, Limits]
    """By address: of its own timeline if it has one, and of the resources that told of any."""
    stack: list[Stacked] = []
    outlooks: dict[int, Outlook] = {}
    """By job, once there are prices."""
    shelved: dict[int, Place] = {}
    """Its best places so far, while refinement tries a new course."""

    @property
    def own(self) -> int | None:
        """The address of its own timeline, if it has a capacity."""
        return self.address if self.address in self.limits else None

    def limits_of(self, timeline: int) -> Limits:
        return self.limits.get(timeline, EXCLUSIVE)

    def free_starts(self, offer: Offer, cut: int) -> Starts:
        """The job's starts that the capacities, outages and pins allow."""
        starts = [(offer.first, offer.last + cut)]
        if self.limits or offer.terms.demand > 1:
            for timeline, lead, span, demand in holds_of(offer, cut, self.own):
                starts = self.limits_of(timeline).booked.free(starts, span, demand, lead)
        return starts

    def usable(self, offer: Offer) -> bool:
        return bool(self.free_starts(offer, offer.terms.most_cut))


class ResourceState(ActorState):
    limits: Limits
    windows: dict[WindowKey, Announced] = {}
    details: dict[WindowKey, Details] = {}
    extra_regrets: dict[WindowKey, float] = {}
    """Once there are prices: how much more a window is regretted than its job's best one here."""

    def details_of(self, key: WindowKey) -> Details:
        return self.details.get(key, NO_DETAILS)
