"""Planning for wide windows, as if a job could be poured into any free ticks of its window.

Each tick gets a level: the gain per tick of the best job that it turns away. Where windows are many times
longer than their jobs this is nearly as tight as sequencing, and its cost ignores how much they overlap.
"""

from bisect import bisect_right
from collections.abc import Sequence
from heapq import heappop, heappush
from itertools import accumulate, pairwise
from math import inf
from typing import NamedTuple

from msgspec import Struct

from pdsched_async.protocol.parameters import FRACTION_BITS
from pdsched_async.protocol.refine import tuning
from pdsched_async.protocol.refine.prices.lots import Lot, Stretch
from pdsched_async.protocol.refine.prices.planner import Pick, Plan, Tolls
from pdsched_async.protocol.refine.prices.rigid import Candidate, RigidPlanner


class _Pour(Struct, gc=False):
    """Lists of them go by release."""

    release: int
    deadline: int
    span: int
    density: float
    """Gain per tick."""
    candidate: int


class _Waiting(Struct, gc=False, order=True):
    deadline: int
    left: int


class _Ran(Struct, gc=False):
    """Until when a job with this deadline last ran."""

    deadline: float
    until: int


class _Level(NamedTuple):
    """Ticks with one level. Heaps of them have the highest first."""

    negated: float
    ticks: Stretch


class FluidPlanner(RigidPlanner):
    repeats = False

    def _choose(self, candidates: Sequence[Candidate], tolerance: float) -> Plan:
        found = zip(candidates, levels(candidates), strict=True)
        picked = [own for own, level in found if own.gain / own.span > level]
        picked.sort(key=lambda own: own.last + own.span)
        work = 3 * len(candidates) * len(candidates).bit_length()
        return Plan([Pick(own.lot, own.first, own.first + own.span) for own in picked], work)

    def _appraise(self, candidates: Sequence[Candidate]) -> Tolls:
        found = list(zip(candidates, levels(candidates), strict=True))
        for own, level in found:
            own.lot.regret = level * own.span - own.gain
        return _EvenTolls({Stretch(own.first, own.last + own.span): level for own, level in found})


def levels(candidates: Sequence[Candidate]) -> list[float]:
    """The lowest level within each window, by bisecting all levels at once.

    The jobs at or above a level overload some stretches. Windows inside those have at least that level, and
    the others go on without those ticks.
    """
    pours = [
        _Pour(own.first, own.last + own.span, own.span, own.gain / own.span, at)
        for at, own in enumerate(candidates)
    ]
    ladder = sorted({0.0, *[pour.density for pour in pours if pour.density > 0]})
    found = [0.0] * len(pours)
    undecided = [(pours, 0, len(ladder))]
    while undecided:
        pours, low, high = undecided.pop()
        if high - low == 1 or not pours:
            for pour in pours:
                found[pour.candidate] = ladder[low]
            continue
        middle = (low + high) // 2
        inside, outside = _split(
            pours, _overloaded([pour for pour in pours if pour.density >= ladder[middle]])
        )
        undecided += [(inside, middle, high), (outside, low, middle)]
    return found


def _overloaded(pours: list[_Pour]) -> list[Stretch]:
    """Run by earliest deadline. Each miss marks the stretch back to the last tick that was not as urgent."""
    stretches: list[Stretch] = []
    waiting: list[_Waiting] = []
    history: list[_Ran] = []  # by falling deadline
    now, at, size = 0, 0, len(pours)
    while waiting or at < size:
        if not waiting:
            now = pours[at].release
            history = [_Ran(inf, now)]
        while at < size and (pour := pours[at]).release <= now:
            heappush(waiting, _Waiting(pour.deadline, pour.span))
            at += 1
        job = waiting[0]
        until = now + job.left if now + job.left < job.deadline else job.deadline
        if at < size and pours[at].release < until:
            until = pours[at].release
        job.left -= until - now
        now = until
        while history[-1].deadline <= job.deadline:
            history.pop()
        if not job.left or now == job.deadline:
            heappop(waiting)
            if job.left:
                since = history[-1].until
                while stretches and stretches[-1].end >= since:
                    since = min(since, stretches.pop().start)
                stretches.append(Stretch(since, now))
        history.append(_Ran(job.deadline, now))
    return stretches


def _split(pours: list[_Pour], stretches: list[Stretch]) -> tuple[list[_Pour], list[_Pour]]:
    """The pours inside the stretches, and the others on a timeline from which those are cut."""
    if not stretches:
        return [], pours
    starts = [start for start, _ in stretches]
    cut = list(accumulate([end - start for start, end in stretches]))

    def without(time: int) -> int:
        at = bisect_right(starts, time) - 1
        return time if at < 0 else max(time, stretches[at].end) - cut[at]

    inside, outside = [], []
    for pour in pours:
        release, deadline = without(pour.release), without(pour.deadline)
        if release == deadline:
            inside.append(pour)
        else:
            outside.append(_Pour(release, deadline, pour.span, pour.density, pour.candidate))
    return inside, outside


class _EvenTolls:
    """A toll on every multiple of a spacing, as high as the highest level of a window that holds the tick."""

    def __init__(self, window_levels: dict[Stretch, float]) -> None:
        self._levels = window_levels
        pieces = []
        unopened = sorted(window_levels, reverse=True)
        opened: list[_Level] = []
        for start, end in pairwise(sorted({edge for edges in window_levels for edge in edges})):
            while unopened and unopened[-1].start == start:
                edges = unopened.pop()
                heappush(opened, _Level(-window_levels[edges], edges))
            while opened and opened[0].ticks.end <= start:
                heappop(opened)
            if opened and opened[0].negated:
                pieces.append(_Level(opened[0].negated, Stretch(start, end)))
        most = max(tuning.TOLLS_AT_LEAST, tuning.TOLLS_A_WINDOW * len(window_levels))
        self._spacing = spacing = 1 << (sum([end - start for _, (start, end) in pieces]) // most).bit_length()
        self._runs = {
            range(start + spacing - 1 & -spacing, end, spacing): int(-negated * spacing)
            for negated, (start, end) in pieces
        }
        self.total = sum([len(ticks) * toll for ticks, toll in self._runs.items()])

    def points(self) -> list[tuple[int, int]]:
        return [(tick, toll) for ticks, toll in self._runs.items() if toll for tick in ticks]

    def surplus(self, lot: Lot) -> int:
        toll = int(self._levels[Stretch(lot.first, lot.end)] * self._spacing)
        return (lot.profit << FRACTION_BITS) - lot.span // self._spacing * toll
