"""Sets of start times as sorted, disjoint, inclusive ranges, so that no cost depends on the tick size."""

from bisect import bisect_right
from operator import itemgetter

Starts = list[tuple[int, int]]
Taken = list[tuple[int, int]]
"""Sorted, disjoint stretches of held ticks, each `start <= t < end`."""

_end = itemgetter(1)


def count(starts: Starts) -> int:
    total = 0
    for first, last in starts:
        total += last - first + 1
    return total


def nth(starts: Starts, index: int) -> int:
    for first, last in starts:
        if first + index <= last:
            return first + index
        index -= last - first + 1
    raise IndexError("fewer starts than the index")


def avoiding(starts: Starts, span: int, taken: Taken) -> Starts:
    """The starts from which `span` ticks miss all that is taken."""
    free = []
    at, size, end = 0, len(taken), None
    for first, last in starts:
        if end is not None and first < end:  # the stretch that ended the last range reaches into this one
            first = end
        if at < size and taken[at][1] <= first:
            at = bisect_right(taken, first, at, key=_end)
        while first <= last and at < size and taken[at][0] < last + span:
            begin, end = taken[at]
            if first <= begin - span:
                free.append((first, begin - span))
            first = end
            at += 1
        if first <= last:
            free.append((first, last))
    return free
