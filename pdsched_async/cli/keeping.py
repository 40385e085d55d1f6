"""The flags for planning again around an earlier result, shared by `run` and `compare`."""

from typing import Annotated, Any

from typer import Option

from pdsched_async.formats.options import Reading
from pdsched_async.model.errors import InputError

Keep = Annotated[
    str | None, Option("--keep", metavar="RESULT", help="Plan again around an earlier result's placements.")
]
KeepUntil = Annotated[
    str | None,
    Option(
        "--keep-until", metavar="T", help="Keep only what starts before T; nothing else starts before it."
    ),
]


def keep_settings(
    keep: str | None, until: str | None, scenario_path: str, reading: Reading
) -> dict[str, Any]:
    """The two flags as settings. The time is read as the scenario's own are."""
    if keep is None:
        if until is not None:
            raise InputError("--keep-until needs --keep RESULT, the earlier result to plan around")
        return {}
    if keep == scenario_path == "-":
        raise InputError("only one of SCENARIO and --keep can be standard input; give a file for the other")
    from pdsched_async.formats.literals import Literals
    from pdsched_async.formats.notes import Notes
    from pdsched_async.formats.result_file import read_result

    try:
        time = None if until is None else Literals([until], (), reading, Notes()).time(until.strip())
    except ValueError as error:
        raise InputError(f"--keep-until: {error}") from None
    return {"keep": read_result(keep), "keep_until": time}
