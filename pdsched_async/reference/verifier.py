"""Checks a result against the scenario as written, sharing no logic with any solver."""

import math
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from decimal import Decimal
from functools import cache, partial, reduce
from typing import Any

from pdsched_async.model.exact import EXACT, decimal_places, plain
from pdsched_async.model.holds import Run, best_reading, clashes, instant
from pdsched_async.model.parts import Wish, profit_places
from pdsched_async.model.pins import pinned_run
from pdsched_async.model.placement import earnings, readings
from pdsched_async.model.result import Placement, Result, Unscheduled, Verdict
from pdsched_async.model.scenario import Job, Processor, Scenario, Time, touching_rule


def verify(scenario: Scenario, result: Result) -> Verdict:
    """Check that `result` is a feasible schedule of `scenario`, adds up, and accounts for every job.

    The touching rule is the one in the result's settings, or else the scenario's. Placements that the
    settings keep must be there. The bound is only checked against the profit: a result does not carry the
    duals that prove it. Amounts that passed through floating point may be off by its rounding.
    """
    return _verdict(scenario, _in_utc(scenario, result), exact=False)


def verify_exactly(scenario: Scenario, result: Result) -> Verdict:
    """As `verify`, for our own results, whose amounts have every digit."""
    return _verdict(scenario, result, exact=True)


def _verdict(scenario: Scenario, result: Result, *, exact: bool) -> Verdict:
    problems = list(_mismatched_times(scenario, result.schedule))
    if not problems:
        allowed: dict[int, list[Run]] = {}
        problems += _job_problems(scenario, result, exact, allowed)
        touching = touching_rule(scenario, result.settings.touching)
        options = [allowed.get(id(placement)) or [_bare(placement)] for placement in result.schedule]
        runs = best_reading(scenario, options, touching)
        problems += [clash.message for clash in clashes(scenario, runs, touching)]
        problems += _keeping_problems(result)
    problems += _total_problems(result, exact)
    return Verdict(ok=not problems, problems=problems)


def _in_utc(scenario: Scenario, result: Result) -> Result:
    """Results stored from a table headed `Start (UTCG)` may lack the offset that the table states."""
    windows = (window for own in scenario.processors for job in own.jobs for window in job.windows)
    times: list[Any] = [time for placed in result.schedule for time in (placed.start, placed.end)]
    if not all(isinstance(time, datetime) and not time.tzinfo for time in times) or not all(
        isinstance(window.start, datetime) and window.start.tzinfo == UTC for window in windows
    ):
        return result
    zoned = [time.replace(tzinfo=UTC) for time in times]
    ends = zip(result.schedule, zoned[::2], zoned[1::2], strict=True)
    schedule = [placed.model_copy(update={"start": start, "end": end}) for placed, start, end in ends]
    return result.model_copy(update={"schedule": schedule})


def _name(entry: Placement | Unscheduled) -> str:
    return f"{entry.processor}/{entry.job}"


def _kind(time: Time) -> str:
    if isinstance(time, int):
        return "ticks"
    return "clock times without an offset" if time.utcoffset() is None else "clock times with an offset"


def _mismatched_times(scenario: Scenario, schedule: list[Placement]) -> Iterator[str]:
    windows = (window for own in scenario.processors for job in own.jobs for window in job.windows)
    expected = next((_kind(window.start) for window in windows), "no times")
    for placement in schedule:
        for time in placement.start, placement.end:
            if (found := _kind(time)) != expected:
                yield f"{_name(placement)} is placed in {found}, but the scenario has {expected}"
                break


def _job_problems(
    scenario: Scenario, result: Result, exact: bool, allowed: dict[int, list[Run]]
) -> Iterator[str]:
    """Fills `allowed`, by the identity of each placement that passes."""
    places = cache(partial(profit_places, scenario))
    entries: dict[tuple[str, str], Placement | Unscheduled] = {}
    for listing in (result.schedule, result.unscheduled):
        for entry in listing:
            key = (entry.processor, entry.job)
            if key in entries:
                yield f"{_name(entry)} is {_repetition(entries[key], entry)}"
            else:
                entries[key] = entry
    for processor in scenario.processors:
        for job in processor.jobs:
            found = entries.pop((processor.id, job.id), None)
            if found is None:
                yield f"{processor.id}/{job.id} is neither scheduled nor listed as unscheduled"
            elif type(found) is Placement:
                try:
                    allowed[id(found)] = _readings(processor, job, found, places, exact)
                except ValueError as fault:
                    yield f"{_name(found)} {fault}"
            elif job.pinned:
                yield f"{_name(found)} is pinned, but is not scheduled"
    for entry in entries.values():
        yield f"{_name(entry)} is not a job of the scenario"


def _repetition(first: Placement | Unscheduled, second: Placement | Unscheduled) -> str:
    if isinstance(second, Placement):
        return "scheduled more than once"
    if isinstance(first, Placement):
        return "both scheduled and listed as unscheduled"
    return "listed as unscheduled more than once"


def _readings(
    processor: Processor, job: Job, placement: Placement, places: Callable[[], int], exact: bool
) -> list[Run]:
    """The ways in which the scenario allows the placement. Raises ValueError if it does not."""
    runs = []
    for run in readings(processor, job, placement):
        due = earnings(run, places)
        if placement.profit == due or (not exact and _is_rounded(placement.profit, due)):
            runs.append(run)
    if not runs:
        raise ValueError(f"claims a profit of {placement.profit}, but earns {due} there")
    if job.pinned and _times(pin := pinned_run(processor, job)) != _times(placement):
        raise ValueError(f"runs {_stretch(placement)}, but is pinned {_stretch(pin)}")
    return runs


def _bare(placement: Placement) -> Run:
    """A placement that no window allows still takes up its time."""
    length = instant(placement.end) - instant(placement.start)
    wish = Wish(length, length, placement.profit, length * 0, length * 0, Decimal(1), ())
    return Run(placement.processor, placement.job, placement.resource, placement.start, placement.end, wish)


def _times(entry: Placement | Run) -> tuple[Any, Any]:
    return instant(entry.start), instant(entry.end)


def _stretch(entry: Placement | Run) -> str:
    return f"from {entry.start} to {entry.end}"


def _keeping_problems(result: Result) -> Iterator[str]:
    if result.settings.keep is None:
        return
    placed = {(placement.processor, placement.job): placement for placement in result.schedule}
    for kept in result.settings.keep:
        now = placed.pop((kept.processor, kept.job), None)
        if not now or _whereabouts(now) != _whereabouts(kept):
            yield f"{_name(kept)} was to be kept {_stretch(kept)} on {kept.resource}, but is not there"
    if (until := result.settings.keep_until) is not None:
        for new in placed.values():
            if _kind(until) != _kind(new.start) or instant(new.start) < instant(until):
                yield f"{_name(new)} starts at {new.start}, but only kept jobs may start before {until}"


def _whereabouts(placement: Placement) -> object:
    return placement.resource, sorted(placement.with_), _times(placement)


def _total_problems(result: Result, exact: bool) -> Iterator[str]:
    profits = [placement.profit for placement in result.schedule]
    total = reduce(EXACT.add, profits, Decimal(0))

    def is_total(amount: Decimal) -> bool:
        return amount == total or (not exact and _is_float_sum(amount, total, profits))

    if not is_total(result.profit):
        yield f"the profit is given as {result.profit}, but the schedule adds up to {plain(total)}"
    bound = result.upper_bound
    if bound < result.profit and not (is_total(result.profit) and is_total(bound)):
        yield f"the upper bound {result.upper_bound} is below the profit {result.profit}"


def _is_double(amount: Decimal) -> bool:
    """Whether a program could have printed it for a double: shortest, to 17 digits, or in full."""
    double = float(amount)
    return amount in (Decimal(repr(double)), Decimal(f"{double:.17g}"), Decimal.from_float(double))


def _is_rounded(given: Decimal, true: Decimal) -> bool:
    return float(given) == float(true) and _is_double(given)


def _is_float_sum(given: Decimal, total: Decimal, profits: list[Decimal]) -> bool:
    """Whether adding `profits` as doubles, in some order, could explain `given`."""
    places = max(map(decimal_places, set(profits)), default=0)
    if not _is_double(given) or (not places and total <= 2**53):  # doubles add these without error
        return False
    # An addition is off by at most half an ulp; reading and printing add two more in all. Over very many
    # jobs that worst case could hide a real mistake, so past half of the last decimal place only the usual
    # drift passes, which grows as a square root.
    ulp, count = math.ulp(float(total)), len(profits)
    allowed = min((count / 2 + 2) * ulp, max(10.0**-places / 2, (math.sqrt(count) + 2) * ulp))
    return math.isfinite(allowed) and abs(float(EXACT.subtract(given, total))) <= allowed
