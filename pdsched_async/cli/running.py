"""The work behind `pdsched run`: load, simulate, and hand out the outputs."""

import asyncio
import gc
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from msgspec import Struct
from pydantic import ValidationError

from pdsched_async.cli.interrupts import run_interruptibly
from pdsched_async.engine.execution import Execution
from pdsched_async.engine.hosting import hosting_for
from pdsched_async.engine.pace import Pace
from pdsched_async.formats.output import check_outputs
from pdsched_async.formats.result_file import check_result_suffix, result_json, write_result
from pdsched_async.model.errors import InputError, RunError
from pdsched_async.model.memory import abandon, paused_gc
from pdsched_async.model.result import Result
from pdsched_async.model.scenario import Scenario
from pdsched_async.model.settings import Settings
from pdsched_async.report.progress import live_progress
from pdsched_async.report.summary import crossing_share, summary


def settings_from_flags(**flags: Any) -> Settings:
    try:
        return Settings(**flags)
    except ValidationError as invalid:
        problems = []
        for error in invalid.errors():
            flag = str(error["loc"][0]).replace("_", "-")
            problems.append(f"--{flag} {error['input']}: {error['msg'].replace('Input', 'it')}")
        raise InputError(*problems) from None


@contextmanager
def _noted_in(failures: list[str]) -> Iterator[None]:
    """A file that cannot be written must not cost the other outputs too."""
    try:
        yield
    except RunError as error:
        failures.append(str(error))


def _write_report(log: Path, out: Path) -> None:
    from pdsched_async.report.html import write_report
    from pdsched_async.trace.reader import Log

    asyncio.run(write_report(Log(log), out))


class RunPlan(Struct, frozen=True):
    settings: Settings
    log: Path | None
    out: Path | None
    report: Path | None
    as_json: bool
    workers: int | None
    cluster: str | None

    def check(self, scenario_path: str) -> None:
        if Path("-") in (self.log, self.out, self.report):
            raise InputError("an output needs a file name, not -; --json prints the result")
        if self.out:
            check_result_suffix(self.out)
        check_outputs([self.log, self.out, self.report], [scenario_path])
        if self.report and self.log and self.log.exists() and not self.log.is_file():
            raise InputError(f"{self.log}: --report reads the log back, so give --log an ordinary file")

    def carry_out(self, load: Callable[[], Scenario]) -> None:
        pace = Pace(self.settings.time_limit)
        failures: list[str] = []
        with ExitStack() as scratch:
            log = self.log
            if self.report and not log:
                log = Path(
                    scratch.enter_context(tempfile.TemporaryDirectory(prefix="pdsched-")), "log.jsonl.gz"
                )
            with paused_gc():
                scenario, result, crossing = run_interruptibly(
                    self._simulate(load, pace, log), pace.interrupt
                )
                if self.out:
                    with _noted_in(failures):
                        write_result(result, self.out)
                gc.freeze()  # or the collector would now scan it all, just before the process ends
            try:
                with paused_gc():
                    self._print(scenario, result, crossing)
            finally:  # a reader such as `head` may have left
                if self.report and log:
                    with _noted_in(failures):
                        _write_report(log, self.report)
        if failures:
            raise RunError("; ".join(failures))
        if pace.interrupted:
            raise KeyboardInterrupt

    async def _simulate(
        self, load: Callable[[], Scenario], pace: Pace, log: Path | None
    ) -> tuple[Scenario, Result, int | None]:
        async with hosting_for(self.workers, self.cluster, pace) as hosting:
            scenario = load()
            async with live_progress() as progress:
                execution = Execution(
                    scenario,
                    self.settings,
                    hosting=hosting,
                    pace=pace,
                    observers=[progress],
                    on_standing=progress.standing,
                )
                result = await execution.run(log)
        if not self.report:  # which may need the memory
            abandon(execution, result)
        return scenario, result, execution.outcome.meter.crossing if self.workers or self.cluster else None

    def _print(self, scenario: Scenario, result: Result, crossing: int | None) -> None:
        if self.as_json:
            sys.stdout.buffer.write(result_json(result))
            if crossing is not None:
                print(f"note: {crossing_share(crossing, result.messages)}", file=sys.stderr)
        else:
            width, height = shutil.get_terminal_size(fallback=(100, 40))
            print(summary(scenario, result, width, height - 1, crossing))
        sys.stdout.flush()
