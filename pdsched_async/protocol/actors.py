"""The two kinds of actor."""

from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

from msgspec import Struct

from pdsched_async.protocol.roles import Cast, Group, Role
from pdsched_async.protocol.state import ActorState, Cluster, Place, ProcessorState, ResourceState
from pdsched_async.runtime.actor import Inbox, Outbox
from pdsched_async.runtime.pulse import Pulse

State = TypeVar("State", bound=ActorState)


class ProcessorOutput(Struct, gc=False):
    placed: dict[int, Place]
    pushed: list[int]
    """The jobs that were on the stack at some time."""
    cluster: Cluster | None


class _Player(Generic[State]):
    __slots__ = ("_casts", "_role", "_stage", "_state", "address", "name")

    _role: Role

    def __init__(self, name: str, state: State, casts: Mapping[str, Cast]) -> None:
        self.name = name
        self.address = state.address
        self._state = state
        self._casts = casts
        self._stage = ""

    def _part(self, cast: Cast) -> Callable[[State], Role]:
        raise NotImplementedError

    def step(self, pulse: Pulse, inbox: Inbox) -> Outbox:
        if pulse.stage != self._stage:
            self._stage = pulse.stage
            self._role = self._part(self._casts[pulse.stage])(self._state)
        out = Outbox()
        self._role.play(pulse, inbox, out)
        return out


class ProcessorActor(_Player[ProcessorState]):
    """Owns jobs, and may write to the resources on which they have windows."""

    __slots__ = ()
    group = Group.PROCESSORS

    def _part(self, cast: Cast) -> Callable[[ProcessorState], Role]:
        return cast.processor

    def output(self) -> ProcessorOutput:
        state = self._state
        cluster = state.clustering.cluster if state.clustering else None
        return ProcessorOutput(state.placed, [entry.job for entry in state.stack], cluster)


class ResourceActor(_Player[ResourceState]):
    """Keeps a timeline, and relays between the processors that want it."""

    __slots__ = ()
    group = Group.RESOURCES

    def _part(self, cast: Cast) -> Callable[[ResourceState], Role]:
        return cast.resource

    def output(self) -> None:
        return None
