"""The runs that are fixed before any scheduling: pinned jobs, and placements kept from an earlier result."""

from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import islice

from pdsched_async.model.choices import Touching
from pdsched_async.model.consistency import describe, kind_of
from pdsched_async.model.errors import InputError
from pdsched_async.model.holds import Run, best_reading, clashes, instant
from pdsched_async.model.limits import MAX_PROBLEMS
from pdsched_async.model.parts import Time, profit_places
from pdsched_async.model.pins import has_pins, pin_problems, pinned_jobs, pinned_run
from pdsched_async.model.placement import Placement, earnings, readings
from pdsched_async.model.scenario import Scenario, whereabouts
from pdsched_async.model.text import iso
from pdsched_async.model.values import as_time

JobName = tuple[str, str]
"""The ids of a processor and of its job."""

_FIX = "undo that change to the scenario, or keep less with --keep-until"


def fixed_runs(
    scenario: Scenario, touching: Touching, keep: Sequence[Placement], until: Time | None
) -> dict[JobName, Run]:
    """Raises InputError if they cannot all hold."""
    if not keep and until is None and not has_pins(scenario):
        return {}
    _refuse(
        f"{whereabouts(scenario).get(place) or describe(scenario, place)}: {message}"
        for place, message in pin_problems(scenario, touching)
    )
    pins = {(own.id, job.id): pinned_run(own, job) for _, own, job in pinned_jobs(scenario)}
    if not keep and until is None:
        return pins
    _refuse(_unlike_times(scenario, keep, until))
    options: dict[JobName, list[Run]] = {}
    _refuse(_read_kept(scenario, keep, options))
    _refuse(_pins_against_kept(pins, options, until))
    options |= {name: [run] for name, run in pins.items()}
    runs = best_reading(scenario, list(options.values()), touching)
    _refuse(f"--keep: {clash.message}; {_FIX}" for clash in clashes(scenario, runs, touching))
    return dict(zip(options, runs, strict=True))


def _refuse(problems: Iterator[str]) -> None:
    if found := list(islice(problems, MAX_PROBLEMS)):
        raise InputError(*found)


def _unlike_times(scenario: Scenario, keep: Sequence[Placement], until: Time | None) -> Iterator[str]:
    windows = (window for own in scenario.processors for job in own.jobs for window in job.windows)
    if first := next(windows, None):
        given = [("--keep-until", until)] * (until is not None)
        given += [("--keep", time) for kept in keep for time in (kept.start, kept.end)]
        for flag, time in given:
            if time is not None and kind_of(time) != kind_of(first.start):
                own = f"the scenario's first time, {iso(first.start)}, is {kind_of(first.start)}"
                yield f"{flag}: {iso(time)} is {kind_of(time)}, but {own}; write both the same way"
                return


def _read_kept(
    scenario: Scenario, keep: Sequence[Placement], into: dict[JobName, list[Run]]
) -> Iterator[str]:
    jobs = {(own.id, job.id): (own, job) for own in scenario.processors for job in own.jobs}
    places = cache(partial(profit_places, scenario))
    for kept in keep:
        name = kept.processor, kept.job
        try:
            if name in into:
                raise ValueError("is placed twice")
            if name not in jobs:
                raise ValueError("is not a job of the scenario")
            kept = kept.model_copy(update={"start": as_time(kept.start), "end": as_time(kept.end)})
            runs = readings(*jobs[name], kept)
        except ValueError as fault:
            yield f"--keep: {'/'.join(name)} {fault}; {_FIX}"
        else:  # where the scenario has changed its profit, it earns the new one
            profits = [earnings(run, places) for run in runs]
            due = kept.profit if kept.profit in profits else max(profits)
            into[name] = [run for run, profit in zip(runs, profits, strict=True) if profit == due]


def _pins_against_kept(
    pins: dict[JobName, Run], kept: dict[JobName, list[Run]], until: Time | None
) -> Iterator[str]:
    for name, pin in pins.items():
        if name in kept:
            if (was := kept[name][0]) != pin:
                yield f"--keep: {was} is now pinned from {pin.start} to {pin.end}; {_FIX}"
        elif until is not None and instant(pin.start) < instant(until):
            yield (
                f"--keep-until: {pin} is pinned before {iso(until)}, but is not among the kept placements; "
                "unpin it, or give an earlier time"
            )
