"""Planning by a dynamic program over time: disjoint instances, where a job may be picked many times."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Sequence
from itertools import pairwise
from math import inf
from operator import attrgetter
from typing import NamedTuple

from pdsched_async.protocol.parameters import FRACTION_BITS
from pdsched_async.protocol.refine import tuning
from pdsched_async.protocol.refine.prices.lots import Lot
from pdsched_async.protocol.refine.prices.planner import Pick, Plan, Tolls
from pdsched_async.protocol.refine.prices.rigid import Candidate, RigidPlanner, by_first

_by_span = attrgetter("span")


class _Front(NamedTuple):
    """`values[i]` is the most that can be gained on the ticks before `times[i]`. Both rise."""

    times: list[int]
    values: list[float]
    plan: Plan


class Sequencer(RigidPlanner):
    """Ends that lie within one grain count as the earliest of them. No planned span may be shorter."""

    repeats = True

    def __init__(self, lots: list[Lot], planned: list[Lot], grain: int) -> None:
        super().__init__(lots, planned)
        self._grain = grain

    def narrow(self, lots: list[Lot]) -> None:
        """Fewer lots may allow a finer grain, and a coarse plan may not fit on real ticks."""
        super().narrow(lots)
        self._grain = min(self._grain, grain_for(self._planned))

    def _choose(self, candidates: Sequence[Candidate], tolerance: float) -> Plan:
        return _best_front(candidates, self._grain, tolerance).plan

    def _appraise(self, candidates: Sequence[Candidate]) -> Tolls:
        front = _best_front([candidate for candidate in candidates if candidate.gain > 0], self._grain)
        _set_regrets(candidates, front, self._grain)
        return _FrontTolls(front)


def grain_for(lots: Sequence[Lot]) -> int:
    """A power of two so coarse that planning takes time linear in the lots. They go by first start."""
    slack = covered = reach = 0
    for lot in lots:
        slack += lot.last - lot.first
        covered += max(0, lot.last - max(lot.first, reach))
        reach = max(reach, lot.last)
    steps = max(tuning.STEPS_AT_LEAST, tuning.STEPS_A_WINDOW * len(lots))
    return 1 << max(slack // steps, covered // (tuning.STATES_A_WINDOW * len(lots) + 1)).bit_length()


def _best_front(candidates: Sequence[Candidate], grain: int, tolerance: float = 0.0) -> _Front:
    """Go through time, keeping only the states that gain more than every earlier one.

    A run must beat what its ticks gain without it by the share `tolerance`. Refinement's hottest loop.
    """
    times, values = [0], [0.0, inf]
    last_runs: dict[int, Candidate] = {}
    opened: list[Candidate] = []
    trying: Sequence[Candidate]
    unopened = iter(candidates)
    new = next(unopened, None)
    at, tries, closes, margin = 0, 0, inf, 1 + tolerance
    while True:
        # A run starts at a state's time, or else as soon as its window opens.
        if opened and values[at + 1] < inf and (not new or times[at + 1] <= new.first):
            at += 1
            start = times[at]
            if start > closes:
                kept, closes = [], inf
                for own in opened:
                    if own.last >= start:
                        kept.append(own)
                        if own.last < closes:
                            closes = own.last
                opened = kept
            trying = opened
            tries += len(opened) + 4
        elif new:
            start, trying = new.first, (new,)
            if not opened:
                at = bisect_right(times, start, at) - 1
            if new.last > start:
                insort(opened, new, key=_by_span)
                if new.last < closes:
                    closes = new.last
            new = next(unopened, None)
        else:
            break
        before = values[at]
        to_beat = 0.0  # spans rise, so a lot must gain more than what the shorter ones reached
        for own in trying:
            if own.gain > to_beat:
                end = start + own.span
                place = bisect_right(times, end, at) - 1
                to_beat = (values[place] - before) * margin
                if own.gain > to_beat and (value := before + own.gain) > values[place]:
                    if times[place] ^ end < grain:
                        end, values[place] = times[place], value
                    elif values[place := place + 1] > value:
                        times.insert(place, end)
                        values.insert(place, value)
                    else:
                        times[place], values[place] = end, value
                    while values[place + 1] <= value:
                        del times[place + 1], values[place + 1]
                    last_runs[end], to_beat = own, own.gain
    values.pop()
    work = 3 * len(candidates) // 2 + len(last_runs) + tries // 5
    return _Front(times, values, Plan(_way_to_best(times, values, last_runs), work))


def _way_to_best(times: list[int], values: list[float], last_runs: dict[int, Candidate]) -> list[Pick]:
    """A state's last run began at the state whose value it raised to this one's."""
    picks, at = [], len(times) - 1
    while at:
        run = last_runs[times[at]]
        at = bisect_left(values, values[at], 0, at, key=run.gain.__add__)
        start = max(run.first, times[at])
        picks.append(Pick(run.lot, start, start + run.span))
    return picks[::-1]


def _set_regrets(candidates: Sequence[Candidate], front: _Front, grain: int) -> None:
    """Join the best before each start to the best after its end, which the mirrored problem gives."""
    horizon = max([own.last + own.span for own in candidates], default=0)
    mirrored = [
        Candidate(horizon - own.last - own.span, horizon - own.first - own.span, own.span, own.gain, own.lot)
        for own in candidates
        if own.gain > 0
    ]
    times, values, _ = front
    back_times, back_values, _ = _best_front(sorted(mirrored, key=by_first), grain, tuning.REGRET_TOLERANCE)
    for own in candidates:
        at, room = bisect_right(times, own.first), horizon - own.span
        best = values[at - 1] + back_values[bisect_right(back_times, room - own.first) - 1]
        for state in range(at, bisect_right(times, own.last, at)):
            value = values[state] + back_values[bisect_right(back_times, room - times[state]) - 1]
            if value > best:
                best = value
        own.lot.regret = max(0.0, values[-1] - best - own.gain)


class _FrontTolls:
    """A tick's toll is how much the best gain rises there."""

    def __init__(self, front: _Front) -> None:
        self._times = front.times
        self._totals = [int(value) for value in front.values]
        self.total = self._totals[-1]

    def points(self) -> list[tuple[int, int]]:
        rises = zip(self._times[1:], pairwise(self._totals), strict=True)
        return [(time - 1, after - before) for time, (before, after) in rises if after > before]

    def surplus(self, lot: Lot) -> int:
        """The cheapest instance starts first, or just after a toll."""
        times, totals = self._times, self._totals
        first, last, span = lot.first, lot.last, lot.span
        at = bisect_right(times, first)
        least = totals[bisect_right(times, first + span, at) - 1] - totals[at - 1]
        for state in range(at, bisect_left(times, last + 1, at)):
            if not least:
                break
            toll = totals[bisect_right(times, times[state] + span, state) - 1] - totals[state]
            if toll < least:
                least = toll
        return (lot.profit << FRACTION_BITS) - least
