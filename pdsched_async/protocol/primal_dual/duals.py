"""The dual variables as one processor knows them."""

from collections import defaultdict

from msgspec import Struct

from pdsched_async.protocol.parameters import FRACTION_BITS
from pdsched_async.protocol.primal_dual.dual_view import DualView, lighter_together
from pdsched_async.protocol.primal_dual.messages import Raise
from pdsched_async.protocol.primal_dual.stakes import Stake, common_scale, load_per_delta
from pdsched_async.protocol.primal_dual.weighing import Light, Weighed


class _OwnPush(Struct, gc=False):
    stakes: list[Stake]
    start: int
    delta: int


class Duals:
    """Time variables rise when a layer is complete, since its members are pushed "in parallel" (line 8)."""

    __slots__ = ("_heard", "_pushed", "_views", "of_job")

    def __init__(self, jobs: int) -> None:
        self.of_job = [0] * jobs
        self._views: defaultdict[int, DualView] = defaultdict(DualView)
        self._heard: list[dict[int, list[Raise]]] = []
        self._pushed: list[_OwnPush] = []

    def hear(self, raises: dict[int, list[Raise]]) -> None:
        """By resource."""
        self._heard.append(raises)

    def push(self, job: int, stakes: list[Stake], start: int, delta: int) -> None:
        """Line 11."""
        self.of_job[job] += delta
        self._pushed.append(_OwnPush(stakes, start, delta))

    def close_layer(self) -> None:
        for heard in self._heard:
            for resource, raises in heard.items():
                self._views[resource].hear(raises)
        for push in self._pushed:
            for own in push.stakes:
                self._views[own.timeline].raise_by(
                    push.start - own.lead, own.span, own.weight * push.delta, own.points
                )
        self._heard.clear()
        self._pushed.clear()

    def delta(self, job: int, profit: int, stakes: list[Stake], start: int) -> int:
        """Line 10, rounded up."""
        scale = common_scale(stakes)
        slack = ((profit << FRACTION_BITS) - self.of_job[job]) * scale
        for own in stakes:
            if view := self._views.get(own.timeline):
                slack -= own.demand * (scale // own.capacity) * view.load(start - own.lead, own.span)
        return -(-slack // load_per_delta(stakes, scale))

    def lighter_than(self, limit: int, stakes: list[Stake], first: int, last: int) -> Light:
        """The starts at which the time variables load these holds by under `limit`, which is positive."""
        own = stakes[0]
        if len(stakes) == 1 and own.demand == own.capacity and not own.lead:
            if view := self._views.get(own.timeline):
                return view.lighter_than(limit, first, last, own.span)
            return Light([(first, last)], 0)
        return self._lighter_together(limit, stakes, first, last)

    def _lighter_together(self, limit: int, stakes: list[Stake], first: int, last: int) -> Light:
        scale = common_scale(stakes)
        holds = [
            Weighed(self._views[s.timeline], s.lead, s.span, s.demand * (scale // s.capacity)) for s in stakes
        ]
        light = lighter_together(limit * scale, first, last, holds)
        return Light(light.starts, light.least_load // scale)
