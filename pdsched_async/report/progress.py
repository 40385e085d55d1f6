"""Live progress on a terminal, fed by an aiostream pipeline."""

import asyncio
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from decimal import Decimal
from typing import Any

from msgspec.structs import asdict

from pdsched_async.runtime.barrier import RoundReport
from pdsched_async.runtime.pulse import Pulse

_REDRAW_SECONDS = 0.1


class Progress:
    """An observer of the barrier. It keeps only the latest state, so a slow terminal never holds up a run."""

    def __init__(self) -> None:
        self._changed = asyncio.Event()
        self._stage = "starting"
        self._said: dict[str, object] = {}
        """The latest value of each field of the stage's pulses."""
        self._rounds = self._messages = 0
        self._standing = ""

    def __call__(self, number: int, pulse: Pulse, report: RoundReport) -> None:
        if pulse.stage != self._stage:
            self._stage, self._said = pulse.stage, {}
        self._said.update(asdict(pulse))
        self._rounds = number
        self._messages += report.messages
        self._changed.set()

    def standing(self, profit: Decimal, bound: Decimal) -> None:
        self._standing = f"profit {profit:,} of at most {bound:,}"

    async def lines(self) -> AsyncIterator[str]:
        while True:
            await self._changed.wait()
            self._changed.clear()
            said = self._said
            counters = [f"{key} {said[key]}" for key in ("phase", "layer", "sweep") if key in said]
            totals = f"round {self._rounds:,}", f"{self._messages:,} messages", self._standing
            yield "  ".join([self._stage, *counters, *totals])


@asynccontextmanager
async def live_progress() -> AsyncIterator[Progress]:
    """Shows progress on standard error where that is a terminal, and clears it afterwards."""
    progress = Progress()
    if not sys.stderr.isatty():
        yield progress
        return

    from aiostream import pipe, stream
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    async def draw(live: Live) -> None:
        spaced_out: Any = pipe.spaceout(_REDRAW_SECONDS)  # its own annotation loses the type of the items
        pipeline = stream.iterate(progress.lines()) | spaced_out
        async with pipeline.stream() as lines:
            async for line in lines:
                live.update(Text(line, no_wrap=True, overflow="ellipsis"), refresh=True)

    console = Console(stderr=True)
    with Live("starting", console=console, transient=True, auto_refresh=False, redirect_stdout=False) as live:
        live.refresh()
        drawing = asyncio.create_task(draw(live))
        try:
            yield progress
        finally:
            drawing.cancel()
            await asyncio.wait([drawing])
