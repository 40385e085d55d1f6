"""From a parsed document to a Scenario, or to a list of everything wrong with it."""

from contextlib import suppress
from itertools import islice

from pydantic import ValidationError

from pdsched_async.formats.document import UNKNOWN_KEY, Document, Unreadable, refusal
from pdsched_async.formats.notes import Notes
from pdsched_async.formats.options import Reading
from pdsched_async.formats.version import check_format
from pdsched_async.model.consistency import Place, describe, inconsistencies
from pdsched_async.model.errors import InputError
from pdsched_async.model.limits import MAX_PROBLEMS
from pdsched_async.model.pins import pin_problems
from pdsched_async.model.scenario import (
    Scenario,
    whereabouts,
    with_format,
)
from pdsched_async.model.values import shown


def build_scenario(document: Document, reading: Reading, notes: Notes) -> Scenario:
    source = notes.source
    data = document.data
    if not isinstance(data, dict):
        raise InputError(f"{source}: expected a scenario, a mapping with 'processors', found {shown(data)}")
    if "processors" not in data and "schedule" in data:
        raise InputError(f"{source}: this is a result, not a scenario; give the scenario that it came from")
    if data.get("format") is not None and not isinstance(data["format"], Unreadable):
        check_format(data["format"], "scenario", source)
    if not document.is_text and not reading.timezone:
        with suppress(ValidationError):  # a clean document needs no interpreting
            return _with_pins_located(Scenario.model_validate(data), document, source)
    from pdsched_async.formats.part_reader import PartReader  # its dates and units are slow to import

    reader = PartReader(data, reading, notes)
    scenario = reader.part(Scenario, data, ())
    mistakes = reader.mistakes + inconsistencies(scenario, whole=not reader.mistakes)
    if not mistakes:
        return _with_pins_located(with_format(scenario), document, source)
    mistakes.sort(key=lambda mistake: document.order(mistake.place))
    problems = [
        document.problem(source, place, _words(scenario, place, message, document), message)
        for place, message in mistakes
    ]
    raise refusal(source, list(dict.fromkeys(problems)))


def _with_pins_located(scenario: Scenario, document: Document, source: str) -> Scenario:
    """Pins that only touch are a mistake under one rule, which the run chooses when the file is gone."""
    if scenario.format == 1:
        return scenario
    for place, _ in islice(pin_problems(scenario, "conflict"), MAX_PROBLEMS):
        whereabouts(scenario)[place] = located(scenario, place, document, source)
    return scenario


def located(scenario: Scenario, place: Place, document: Document, source: str) -> str:
    """The file, the line or row, and the place in words."""
    return document.problem(source, place, _words(scenario, place, "", document), "")


def _words(scenario: Scenario, place: Place, message: str, document: Document) -> str:
    if place and message.startswith(UNKNOWN_KEY):
        place = place[:-1]
    if place[:1] != ("processors",) or place[2:] == ("capacity",) or not document.origin(place):
        return describe(scenario, place)
    job = scenario.processors[int(place[1])].jobs[int(place[3]) if len(place) > 3 else 0].id
    keys = place[6:7] or [key for key in place[4:5] if key == "pinned"]
    return ", ".join([f"job {shown(job)}"] * isinstance(job, str) + [str(key) for key in keys])
