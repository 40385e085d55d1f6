"""What the two planners share that serve format 1's case: one job at a time, whole, and tied to nothing."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from operator import attrgetter
from typing import ClassVar

from msgspec import Struct

from pdsched_async.protocol.refine import tuning
from pdsched_async.protocol.refine.prices.gaps import Gaps
from pdsched_async.protocol.refine.prices.lots import Client, Lot
from pdsched_async.protocol.refine.prices.planner import Pick, Plan, Tolls

by_first = attrgetter("first")


class Candidate(Struct, gc=False):
    """Some of a lot's starts, and what each gains. Lists of them go by first start."""

    first: int
    last: int
    span: int
    gain: float
    lot: Lot


class RigidPlanner(ABC):
    repeats: ClassVar[bool]
    """Whether a plan may hold one lot many times."""

    def __init__(self, lots: list[Lot], planned: list[Lot]) -> None:
        """A lot that is not planned is picked whenever it gains anything."""
        self._lots, self._planned = lots, planned
        chosen = set(planned)
        self._unplanned = [lot for lot in lots if lot not in chosen]
        self._picks: list[Pick] = []

    @abstractmethod
    def _choose(self, candidates: Sequence[Candidate], tolerance: float) -> Plan:
        """Gains are positive, and the share `tolerance` of them may be missed. Picks go in layout order."""

    @abstractmethod
    def _appraise(self, candidates: Sequence[Candidate]) -> Tolls:
        """Gains may be negative."""

    def plan(self, progress: float, loyalty: float) -> Plan:
        if loyalty:
            candidates = self._with_bonuses(loyalty)
        else:
            candidates = [
                Candidate(lot.first, lot.last, lot.span, gain, lot)
                for lot in self._planned
                if (gain := lot.worth - lot.client.price) > 0
            ]
        tolerance = tuning.FIRST_TOLERANCE * (1 - progress) ** 2 + tuning.LOYAL_TOLERANCE * loyalty
        self._picks, work, _ = self._choose(candidates, tolerance)
        free = [Pick(lot, lot.first, lot.first + lot.span) for lot in self._unplanned if lot.gain() > 0]
        return Plan(self._picks + free, work + (len(self._planned) + len(candidates)) // 4)

    def _with_bonuses(self, loyalty: float) -> list[Candidate]:
        candidates = []
        for lot in self._planned:
            if lot.habit < lot.client.least_habit:
                continue
            first, last, span, gain = lot.first, lot.last, lot.span, lot.worth - lot.client.price
            if lot.habit:
                if self.repeats and last - first >= span:  # the bonus is for one place, not for each repeat
                    centred, latest = lot.anchor - span // 2, last - span + 1
                    first = first if centred < first else centred if centred < latest else latest
                    last = first + span - 1
                gain += loyalty * lot.habit * lot.stake
            if gain > 0:
                candidates.append(Candidate(first, last, span, gain, lot))
        return sorted(candidates, key=by_first)

    def appraise(self) -> Tolls:
        for lot in self._unplanned:
            lot.regret = -lot.gain()
        return self._appraise(
            [Candidate(lot.first, lot.last, lot.span, lot.gain(), lot) for lot in self._planned]
        )

    def narrow(self, lots: list[Lot]) -> None:
        kept = set(lots)
        self._planned = [lot for lot in self._planned if lot in kept]
        self._unplanned = [lot for lot in self._unplanned if lot in kept]

    def lay_out(self, work: int) -> Plan:
        """On real ticks: each job of the last plan once, then whatever else fits."""
        richest: dict[Client, int] = {}
        for pick in self._picks:
            richest[pick.lot.client] = max(pick.lot.profit, richest.get(pick.lot.client, 0))
        wishes = [pick for pick in self._picks if pick.lot.profit == richest[pick.lot.client]]
        for lot in sorted(self._lots, key=lambda lot: -lot.gain() / lot.span):
            wishes.append(Pick(lot, lot.first, lot.first + lot.span))
        gaps, served = Gaps(self._lots), dict[Client, Pick]()
        for wish in wishes:
            if (lot := wish.lot).client not in served and (start := gaps.take(lot, wish.start)) is not None:
                served[lot.client] = Pick(lot, start, start + lot.span)
        return Plan(list(served.values()), 3 * len(wishes))
