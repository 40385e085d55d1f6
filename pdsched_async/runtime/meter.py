"""Counts of rounds, messages and bits."""

from collections import defaultdict

from msgspec import Struct

from pdsched_async.runtime.barrier import RoundReport
from pdsched_async.runtime.pulse import Pulse


class Cost(Struct):
    rounds: int = 0
    messages: int = 0
    bits: int = 0


class Meter:
    """An observer of the barrier that adds up what each stage cost."""

    def __init__(self) -> None:
        self.stages: defaultdict[str, Cost] = defaultdict(Cost)
        self.messages = 0
        self.crossing = 0
        self.largest_message = 0
        self.congest_rounds = 0

    def __call__(self, number: int, pulse: Pulse, report: RoundReport) -> None:
        cost = self.stages[pulse.stage]
        cost.rounds += 1
        cost.messages += report.messages
        cost.bits += report.bits
        self.messages += report.messages
        self.crossing += report.crossing
        self.largest_message = max(self.largest_message, report.largest_message)
        self.congest_rounds += max(1, report.busiest_link)
