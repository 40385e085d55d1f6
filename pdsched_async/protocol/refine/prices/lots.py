"""What a resource plans with: its jobs' windows, in pieces that no outage or pin breaks."""

from collections import defaultdict
from collections.abc import Mapping
from operator import attrgetter
from typing import NamedTuple

from pdsched_async.protocol.parameters import FRACTION_BITS
from pdsched_async.protocol.refine.prices.messages import Tie
from pdsched_async.protocol.starts import Starts
from pdsched_async.protocol.state import Announced, Details, JobKey, ResourceState, WindowKey
from pdsched_async.runtime.actor import Inbox

WHOLE = 1 << FRACTION_BITS
"""The share of a resource without partners."""


class Stretch(NamedTuple):
    """The ticks `start <= t < end`."""

    start: int
    end: int


class Client:
    """A job, as one of its resources sees it."""

    __slots__ = ("key", "least_habit", "price", "tied")

    def __init__(self, key: JobKey) -> None:
        self.key = key
        self.price = 0.0
        self.tied = False
        self.least_habit = 0.0
        """What a lot needs to be planned. It is 0 unless the price rests above 0: the job has a place."""


class Lot:
    """A hold of `span` ticks that starts in `first..last`, or up to `most_cut` fewer, as much later."""

    __slots__ = (
        *("anchor", "anchor_cut", "client", "details", "first", "habit", "key", "last", "least_cut"),
        *("most_cut", "profit", "regret", "share", "span", "stake", "tolls", "worth"),
    )

    def __init__(self, client: Client, key: WindowKey, window: Announced, details: Details, free: Stretch):
        self.client, self.key, self.details = client, key, details
        self.span = min(window.span, free.end - free.start)
        self.first, self.last = free.start, free.end - self.span
        self.least_cut = window.span - self.span
        """What the window's longest run loses to fit this piece."""
        self.most_cut = details.most_cut - self.least_cut
        self.profit = details.earns(window, self.least_cut)
        self.worth = self.stake = float(self.profit << FRACTION_BITS)
        """`stake` is the unit of its bonus."""
        self.share = WHOLE
        self.tolls: dict[Stretch, int] | None = None
        """Its processor's, for a run that touches the stretch. Replaced, and never changed."""
        self.regret = self.habit = 0.0
        self.anchor, self.anchor_cut = self.first, 0
        """The start and cut of its latest pick, which `habit` is for."""

    @property
    def end(self) -> int:
        return self.last + self.span

    @property
    def shortest(self) -> int:
        return self.span - self.most_cut

    @property
    def rate(self) -> float:
        """What this resource loses for each tick that is cut."""
        details = self.details
        return self.share * details.full_profit / details.full_length if self.most_cut else 0.0

    def gain(self) -> float:
        return (self.worth - self.client.price) * (self.share / WHOLE)

    def bonus(self, loyalty: float) -> float:
        return loyalty * self.habit * self.stake * (self.share / WHOLE)


def lots_of(state: ResourceState, clients: Mapping[int, dict[int, Client]], opening: Inbox) -> list[Lot]:
    """In order of first start. `clients` go by processor and job."""
    ties: defaultdict[WindowKey, Starts] = defaultdict(list)
    for sender, tie in opening.of(Tie):
        clients[sender][tie.job].tied = True
        ties[WindowKey(sender, tie.job, tie.window)].append((tie.first, tie.last))
    booked, lots = state.limits.booked, []
    for key, window in state.windows.items():
        if key.processor in clients and (client := clients[key.processor].get(key.job)):
            details = state.details_of(key)
            shortest = window.span - details.most_cut
            starts = ties[key] if client.tied else [(window.first, window.last + details.most_cut)]
            for first, last in booked.free(starts, shortest, details.demand):
                lots.append(Lot(client, key, window, details, Stretch(first, last + shortest)))
    return sorted(lots, key=attrgetter("first", "last", "span"))
