"""Hosts actors that hear from no coordinator, and take each round's step from their timetable."""

from collections import Counter, defaultdict
from collections.abc import Iterator

from msgspec.structs import replace

from pdsched_async.engine.roster import Roster
from pdsched_async.model.errors import RunError, UnsupportedError
from pdsched_async.model.problem import Problem
from pdsched_async.protocol.notes import Popped, Pushed
from pdsched_async.protocol.parameters import Parameters
from pdsched_async.protocol.primal_dual.steps import Arbitrate, FindActive, PopLayer, Stacking
from pdsched_async.protocol.timetable import Timetable
from pdsched_async.runtime.actor import Outbox
from pdsched_async.runtime.barrier import RoundReport
from pdsched_async.runtime.pulse import Pulse
from pdsched_async.runtime.shard import Shard
from pdsched_async.runtime.wire import Message


def check_timetable(problem: Problem, parameters: Parameters) -> None:
    """Refuse a scenario whose worst case is not proven."""
    if any(own.capacity > 1 for own in problem.timelines) or any(
        (own or 1) > 1 for own in problem.capacities
    ):
        feature = "a capacity that jobs share, where no number of Luby's iterations is proven to fill a layer"
    elif parameters.layers_bound is None:
        feature = "a processor's capacity over jobs so unlike that no number of layers is proven"
    else:
        return
    raise UnsupportedError(f"--coordinator none has no timetable for {feature}; use --coordinator tree")


class TimetableHost(Shard):
    """The script is a mere onlooker here: no actor sees its pulses.

    Asked for a step, the host lets the timetable run on until that step has come round, and reports all that
    happened meanwhile. So the result and the log number rounds and layers as the free barrier does.
    """

    def __init__(self, roster: Roster) -> None:
        links, self._plain_scribe = roster.links(), roster.scribe()
        scribe = self._renumbering_scribe if self._plain_scribe else None
        super().__init__(roster.actors(links), links, roster.parameters.message_bits_bound, scribe)
        self._one_by_one = True
        self.timetable = Timetable(roster.parameters)
        self.clock = 0
        """The timetable's rounds so far, idle ones included."""
        self._steps = self._busy_steps()
        self._awaited = Pulse()
        self._anyone_live = False
        self._timetabled = {0: 0}
        """The timetable's number for each of the onlooker's layers."""
        self._as_seen = {0: 0}
        self._traffic: Counter[tuple[int, int]] = Counter()
        """Messages by link, in the onlooker's round."""

    async def run_round(self, number: int, pulse: Pulse) -> RoundReport:
        self._awaited = pulse
        if isinstance(pulse, Arbitrate | PopLayer):
            self._awaited = replace(pulse, layer=self._timetabled[pulse.layer])
        report = RoundReport()
        self._traffic.clear()
        for step in self._steps:
            has_come = self._is_awaited(step)
            if self._anyone_live and not has_come:
                break
            if has_come and isinstance(step, FindActive) and isinstance(pulse, FindActive):
                self._timetabled[pulse.layer], self._as_seen[step.layer] = step.layer, pulse.layer
            report.merge(await super().run_round(number, step))
            if has_come:
                self._anyone_live = report.sums[Stacking.LIVE] > 0
                report.lines = _by_address(report.lines)
                report.busiest_link = max(self._traffic.values(), default=0)
                return report
        raise RunError(
            f"the timetable did not suffice: in its round {self.clock:,}, a layer was not yet maximal after "
            f"{self.timetable.iterations} of Luby's iterations; try another seed"
        )

    def _busy_steps(self) -> Iterator[Pulse]:
        """Rounds in which nobody would wake are counted, and not simulated."""
        for steps, times in self.timetable:
            for left in range(times, 0, -1):
                if not any(self._is_awaited(step) or self._wakes_anyone(step) for step in steps):
                    self.clock += left * len(steps)
                    break
                for step in steps:
                    self.clock += 1
                    yield step

    def _is_awaited(self, step: Pulse) -> bool:
        if isinstance(step, FindActive) and isinstance(self._awaited, FindActive):
            step = replace(step, layer=self._awaited.layer)
        return step == self._awaited

    def _wakes_anyone(self, step: Pulse) -> bool:
        return bool(self.post) or any(call in self._groups or call in self._alarms for call in step.calls)

    def _send(self, address: int, mail: list[tuple[int, Message]]) -> None:
        super()._send(address, mail)
        self._traffic.update([(address, receiver) for receiver, _ in mail])

    def _renumbering_scribe(self, number: int, pulse: Pulse, address: int, out: Outbox) -> bytes:
        assert self._plain_scribe
        out.notes = [
            replace(note, layer=self._as_seen[note.layer]) if isinstance(note, Pushed | Popped) else note
            for note in out.notes
        ]
        return self._plain_scribe(number, pulse, address, out)


def _by_address(lines: list[tuple[int, bytes]]) -> list[tuple[int, bytes]]:
    joined: defaultdict[int, bytes] = defaultdict(bytes)
    for address, own in lines:
        joined[address] += own
    return list(joined.items())
