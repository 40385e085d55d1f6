"""Pinned jobs: where each runs, and whether they fit together."""

from collections.abc import Iterator
from operator import attrgetter
from typing import Any

from pdsched_async.model.choices import Touching
from pdsched_async.model.holds import Run, clashes
from pdsched_async.model.parts import Draft, Job, Place, Processor, Wish, jobs_in


def has_pins(scenario: Draft) -> bool:
    return any(map(attrgetter("pinned"), jobs_in(scenario)))


def pinned_jobs(scenario: Draft) -> Iterator[tuple[Place, Processor, Job]]:
    if not has_pins(scenario):
        return
    for p, processor in enumerate(scenario.processors):
        for j, job in enumerate(processor.jobs):
            if job.pinned:
                yield ("processors", p, "jobs", j), processor, job


def pinned_run(processor: Processor, job: Job) -> Run:
    """From the window's start, for the longest length that fits. Raises ValueError if none does."""
    if len(job.windows) != 1:
        raise ValueError(f"a pinned job has one window, but this has {len(job.windows)}; say where it runs")
    window = job.windows[0]
    wish = Wish.of(job, window)
    resources = wish.resources(processor, window)
    if len(resources) != 1:
        raise ValueError(
            f"a pinned job runs on one resource, but its window is open to {len(resources)}; "
            "give the window a 'resource'"
        )
    start: Any = window.start
    length = min(wish.length, window.end - start)
    if length < wish.min_length:
        raise ValueError(
            f"the pin cannot hold: the job needs {wish.min_length}, but its window lasts {length}; "
            "widen the window or shorten the job"
        )
    return Run(processor.id, job.id, resources[0], start, start + length, wish)


def pin_problems(scenario: Draft, touching: Touching) -> Iterator[tuple[Place, str]]:
    places, runs = [], []
    for place, processor, job in pinned_jobs(scenario):
        try:
            runs.append(pinned_run(processor, job))
            places.append(place)
        except ValueError as error:
            yield place, str(error)
    if runs:
        for clash in clashes(scenario, runs, touching):
            fix = "move or unpin one" if len(clash.runs) > 1 else "change or unpin it"
            yield places[clash.runs[-1]], f"the pin cannot hold: {clash.message}; {fix}"
