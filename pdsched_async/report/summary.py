"""A run's result on one screen."""

import textwrap
from collections.abc import Sequence
from decimal import Decimal

from rich.cells import cell_len, set_cell_size

from pdsched_async.model.result import Result
from pdsched_async.model.scenario import Scenario
from pdsched_async.model.text import iso, printable
from pdsched_async.report.shares import Share, shares_of

_TOUCHING = {
    "conflict": "conflict (jobs that share an end point collide)",
    "allowed": "allowed (jobs may run back to back)",
}
_NARROW_GAP = Decimal("0.002")
_WIDEST_NAME = 28
_FEWEST_ROWS = 1
_FRAME = 3  # a list takes a blank line, a heading, and a line for what is left out


def summary(scenario: Scenario, result: Result, width: int, height: int, crossing: int | None = None) -> str:
    """Lists are shortened to fit `height` lines. `crossing` counts the messages between workers."""
    facts, costs = _facts(result, crossing), _costs(result)
    indent = max(len(name) for name, _ in facts) + 2
    found = shares_of(scenario, ((placed.processor, placed.profit) for placed in result.schedule))
    facts += _shares(found, max(width - indent, 40), max(1, (height - len(facts) - len(costs)) // 5))
    lines = [_title(result), *_table(facts, names=2), "", *costs]
    room = height - len(lines)
    reasons = _reasons(result, width, max(room // 3, room - _FRAME - len(result.schedule)) - _FRAME)
    return "\n".join([*lines, *_schedule(result, max(_FEWEST_ROWS, room - len(reasons) - _FRAME)), *reasons])


def crossing_share(crossing: int, messages: int) -> str:
    return (
        f"{crossing:,} of {messages:,} messages ({crossing / max(messages, 1):.1%}) crossed between workers"
    )


def _title(result: Result) -> str:
    settings = result.settings
    method = f"{settings.algorithm}, {settings.mis}" if settings.uses_mis else settings.algorithm
    name = f"{printable(result.name)}: " if result.name else ""
    stopped = " (interrupted)" if result.interrupted else ""
    return f"{name}{method}, epsilon {settings.epsilon:g}, seed {settings.seed}{stopped}"


def _facts(result: Result, crossing: int | None) -> list[tuple[str, str]]:
    profit = _amount(result.profit)
    if result.settings.refine != 0:
        alone = "Algorithm 1" if result.settings.algorithm == "panconesi-sozio" else result.settings.algorithm
        first = next(own.profit for own in result.stages if own.name == result.settings.first_schedule_stage)
        profit += f" ({alone} alone: {_amount(first)})"
    layers_bound = "" if result.layers_bound is None else f" (bound {result.layers_bound:,})"
    facts = [
        ("profit", profit),
        ("proven bound", f"{_amount(result.upper_bound)} ({_gap(result)})"),
        *[("to narrow it", advice) for advice in filter(None, [_advice(result)])],
        ("guarantee", _guarantee(result.guarantee)),
        ("jobs placed", f"{len(result.schedule):,} of {len(result.schedule) + len(result.unscheduled):,}"),
        ("touching", _TOUCHING[result.settings.touching or "conflict"]),
        ("layers", f"{result.layers:,}{layers_bound}"),
        ("largest message", f"{result.max_message_bits} bits (bound {result.message_bits_bound})"),
        ("rounds", f"{result.rounds:,} ({result.congest_rounds:,} if a link carried one message a round)"),
    ]
    if found := result.decomposition:
        shape = f"clusters {found.clusters:,}, colours {found.colours}, radius {found.radius}"
        facts.append(("decomposition", f"{shape}, rounds {found.rounds:,}"))
        facts.append(("largest cluster", f"{found.largest_cluster:,} of the processors, under one leader"))
    if cost := result.network:
        keeper = "a tree" if cost.coordinator == "tree" else "a timetable"
        facts.append(("network", f"{cost.seconds:,.3f} s on {keeper}; {cost.rounds:,} rounds if synchronous"))
        fates = f"{cost.control_messages:,} of control, {cost.resent:,} resent; {cost.lost:,} lost"
        facts.append(("packets", f"{cost.packets:,} ({fates})"))
    if crossing is not None:
        facts.append(("cluster", crossing_share(crossing, result.messages)))
    return facts


def _gap(result: Result) -> str:
    if result.upper_bound == result.profit:
        return "gap 0%: the schedule is optimal"
    if not result.profit:
        return "nothing is earned"
    return f"gap {(result.upper_bound - result.profit) / result.profit:.2%} of the profit"


def _advice(result: Result) -> str | None:
    """The flag to try, while the gap leaves room for a longer run to matter."""
    settings = result.settings
    if result.interrupted or result.upper_bound - result.profit <= _NARROW_GAP * result.profit:
        return None
    if settings.refine == 0:
        return None if settings.coordinator == "none" else "leave out --refine 0"
    if settings.time_limit:
        return f"try --effort inf --time-limit {3 * settings.time_limit:g}"
    return f"try --effort {10 * settings.effort:g}, which takes up to ten times as long"


def _guarantee(ratio: float | None) -> str:
    if ratio is None:
        return "no ratio is proven for this algorithm on this scenario"
    return f"the optimum is at most {ratio:.12g} times the profit, on any seed"


def _shares(found: Sequence[Share], width: int, most_lines: int) -> list[tuple[str, str]]:
    """Who got nothing, and then the others' shares of the profit that they asked for."""
    empty_handed = [share for share in found if not share.placed]
    others = [share for share in found if share.placed]
    most = width * most_lines  # more than can fit; the rest are only counted
    names = [_name(share.processor) for share in empty_handed[:most]]
    if names:
        names[0] = f"{len(empty_handed):,} of {len(found):,}: {names[0]}"
    nothing = _flow(names, len(empty_handed), width, max(1, most_lines // 3)) or ["nobody"]
    if len(others) > 1 and all(share.earned == share.asked for share in others):
        some = [f"100% for each of {len(others):,} processors"]
    else:
        percents = [f"{_name(share.processor)} {share.percent}" for share in others[:most]]
        some = _flow(percents, len(others), width, max(1, most_lines - len(nothing)))
    titled = {"got nothing": nothing, "share of asked": some}
    return [("" if at else title, line) for title, lines in titled.items() for at, line in enumerate(lines)]


def _flow(items: Sequence[str], count: int, width: int, most_lines: int) -> list[str]:
    """As many as fit, between commas, and the number of the rest. These are the first of `count`."""
    lines = list(items[:1])
    for at, item in enumerate(items[1:], 1):
        rest = count - at
        ending = f" and {rest - 1:,} more" if rest > 1 and len(lines) == most_lines else ","
        if cell_len(f"{lines[-1]}, {item}{ending}") <= width:
            lines[-1] += f", {item}"
        elif len(lines) < most_lines:
            lines[-1] += ","
            lines.append(item)
        else:
            lines[-1] += f" and {rest:,} more"
            break
    return lines


def _costs(result: Result) -> list[str]:
    rows = [
        (s.name, f"{s.rounds:,}", f"{s.messages:,}", f"{s.bits:,}", _amount(s.profit)) for s in result.stages
    ]
    return _table([("stage", "rounds", "messages", "bits", "profit"), *rows], names=1)


def _schedule(result: Result, most: int) -> list[str]:
    if not result.schedule:
        return []
    rows = [
        (
            *map(_name, ("+".join((p.resource, *p.with_)), p.processor, p.job)),
            iso(p.start),
            iso(p.end),
            _amount(p.profit),
        )
        for p in result.schedule[:most]
    ]
    table = _table([("resource", "processor", "job", "start", "end", "profit"), *rows], names=3)
    return ["", *table, *_left_out(len(result.schedule) - most)]


def _reasons(result: Result, width: int, room: int) -> list[str]:
    lines: list[str] = []
    shown = 0
    for job in result.unscheduled:
        text = printable(f"{job.processor}/{job.job}: {job.reason}")
        wrapped = textwrap.wrap(text, max(width, 40), subsequent_indent="    ", break_on_hyphens=False)
        if len(lines) + len(wrapped) > room:
            break
        lines += wrapped
        shown += 1
    return ["", "unscheduled", *lines, *_left_out(len(result.unscheduled) - shown)] if lines else []


def _left_out(count: int) -> list[str]:
    return [f"... and {count:,} more; --out FILE.json or --json gives them all"] if count > 0 else []


def _table(rows: Sequence[Sequence[str]], names: int) -> list[str]:
    """The first `names` columns are aligned left, and the numbers after them right."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(
            set_cell_size(cell, width) if at < names else cell.rjust(width)
            for at, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def _name(name: str) -> str:
    shown = printable(name)
    return shown if cell_len(shown) <= _WIDEST_NAME else set_cell_size(shown, _WIDEST_NAME - 3) + "..."


def _amount(amount: Decimal) -> str:
    return f"{amount:,f}"
