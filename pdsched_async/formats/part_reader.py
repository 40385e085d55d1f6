"""The parts of a scenario from a document that needs interpreting, or that has mistakes."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, get_args

from pydantic import BaseModel

from pdsched_async.formats.document import UNKNOWN_KEY, Unreadable, members
from pdsched_async.formats.literals import Literals, attempt
from pdsched_async.formats.notes import Notes
from pdsched_async.formats.options import Reading
from pdsched_async.model import values
from pdsched_async.model.choices import Touching
from pdsched_async.model.consistency import UNREAD, Mistake, Place
from pdsched_async.model.limits import MAX_PROBLEMS
from pdsched_async.model.scenario import (
    Job,
    Outage,
    Processor,
    Resource,
    Scenario,
    Window,
)
from pdsched_async.model.values import nearest, shown

_PARTS: dict[tuple[type[BaseModel], str], type[BaseModel]] = {
    (Scenario, "resources"): Resource,
    (Resource, "unavailable"): Outage,
    (Scenario, "processors"): Processor,
    (Processor, "jobs"): Job,
    (Job, "windows"): Window,
}
_NAME_LISTS = ("resources", "with")
_KEYS = {
    model: tuple(field.alias or name for name, field in model.model_fields.items())
    for model in {model for model, _ in _PARTS}.union(_PARTS.values())
}
_NUMBER_KEYS = ("length", "profit", "min_length", "setup", "teardown", "demand", "capacity")
_REQUIRED = {
    Scenario: ("processors",),
    Resource: ("id",),
    Outage: ("start", "end"),
    Processor: ("id",),
    Job: ("id",),
    Window: ("start", "end"),
}


class PartReader:
    """Reads on past a mistake, leaving `UNREAD` for the value."""

    def __init__(self, data: dict[str, Any], reading: Reading, notes: Notes) -> None:
        processors, resources = list(members([data], "processors")), list(members([data], "resources"))
        jobs = list(members(processors, "jobs"))
        windows = [*members(jobs, "windows"), *members(resources, "unavailable")]
        literals = Literals(
            [window.get(key) for key in ("start", "end") for window in windows],
            (part.get(key) for part in jobs + windows + resources for key in _NUMBER_KEYS),
            reading,
            notes,
        )
        self.mistakes: list[Mistake] = []
        self._topics: set[object] = set()
        self._lists: dict[tuple[object, int], list[Any]] = {}
        self._readers: dict[str, Callable[[Any], object]] = {
            "format": lambda version: int(values.as_number(version)),
            "name": values.as_title,
            "touching": _touching,
            "id": values.as_name,
            "resource": values.as_name,
            "start": literals.time,
            "end": literals.time,
            "length": literals.length,
            "min_length": literals.length,
            "setup": partial(literals.length, finish=values.as_margin),
            "teardown": partial(literals.length, finish=values.as_margin),
            "profit": partial(literals.number, finish=values.as_profit),
            "demand": partial(literals.number, finish=values.as_quantity),
            "capacity": partial(literals.number, finish=values.as_quantity),
            "jobs at once": partial(literals.number, finish=values.as_count),
            "pinned": values.as_flag,
        }
        self._text_readers = {key: cache(read) for key, read in self._readers.items()}

    def _report(self, place: Place, message: str) -> object:
        if len(self.mistakes) <= MAX_PROBLEMS:
            self.mistakes.append(Mistake(place, message))
        return UNREAD

    def part(self, model: type[BaseModel], raw: object, place: Place) -> Any:
        keys = _KEYS[model]
        if not isinstance(raw, dict):
            self._report(place, f"expected a mapping with the keys {', '.join(keys)}, found {shown(raw)}")
            return model.model_construct(**{key: _unread(model, key) for key in keys})
        fields: dict[str, Any] = {}
        for key, value in raw.items():
            if key not in keys:
                meant = self._report_unknown(str(key), keys, place)
                if meant and meant not in raw:
                    fields[meant] = _unread(model, meant)
            elif value is not None:
                fields[key] = self._field(model, key, value, (*place, key))
        for key in _REQUIRED[model]:
            if key not in fields:
                self._report(place, f"'{key}' is missing; add it")
                fields[key] = _unread(model, key)
        if model is Scenario or self.mistakes or UNREAD in fields.values():
            return model.model_construct(**fields)
        return model(**fields)

    def _report_unknown(self, key: str, keys: tuple[str, ...], place: Place) -> str | None:
        if len(self.mistakes) > MAX_PROBLEMS:
            return None
        from pdsched_async.formats.tables.vocabulary import field_named

        synonym = "id" if key.lower() == "name" else field_named(key)
        meant = synonym if synonym in keys else nearest(key, keys)
        fix = f"did you mean '{meant}'?" if meant else f"the keys here are {', '.join(keys)}"
        if key.isdigit():
            fix = "inside { }, write a decimal point or quote the number"
        self._report((*place, key[:60]), f"{UNKNOWN_KEY} {shown(key)}; {fix}")
        return meant

    def _field(self, model: type[BaseModel], key: str, value: object, place: Place) -> object:
        if model is Processor and key == "capacity":
            key = "jobs at once"
        if key in self._readers and value is not UNREAD:
            value = attempt((self._text_readers if isinstance(value, str) else self._readers)[key], value)
        if isinstance(value, Unreadable):
            if value.topic is None or value.topic not in self._topics:
                self._topics.add(value.topic)
                self._report(place, value.message)
            return _unread(model, key)
        return value if key in self._readers else self._list(model, key, value, place)

    def _list(self, model: type[BaseModel], key: str, raw: object, place: Place) -> list[Any]:
        if not isinstance(raw, list | tuple):
            self._report(
                place, f"expected a list, found {shown(raw)}; put [ ] around it, or '- ' before each item"
            )
            return list(_unread(model, key))
        member = _PARTS.get((model, key))
        known = member, id(raw)  # a YAML alias repeats the same list
        if known not in self._lists:
            self._lists[known] = items = []
            for position, item in enumerate(raw):
                if len(self.mistakes) > MAX_PROBLEMS and member:
                    break
                at = (*place, position)
                items.append(self.part(member, item, at) if member else self._field(model, "id", item, at))
        return self._lists[known]


def _unread(model: type[BaseModel], key: str) -> Any:
    return [] if (model, key) in _PARTS else [UNREAD] if key in _NAME_LISTS else UNREAD


def _touching(value: object) -> object:
    rule = value.strip().lower() if isinstance(value, str) else value
    if rule not in get_args(Touching):
        raise ValueError(f"expected 'conflict' or 'allowed', found {shown(value)}")
    return rule
