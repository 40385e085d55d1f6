"""Pop: layers leave the stack from the top, and an instance is scheduled if all its timelines have room."""

from pdsched_async.protocol.holds import holds_of
from pdsched_async.protocol.load import Load, Stretch
from pdsched_async.protocol.notes import Popped
from pdsched_async.protocol.primal_dual.messages import (
    Claim,
    Cut,
    Ruling,
    Withdraw,
    cuts_in,
    make_claim,
    ruling_of,
)
from pdsched_async.protocol.primal_dual.steps import PopLayer, Stacking
from pdsched_async.protocol.roles import Cast
from pdsched_async.protocol.state import JobKey, ProcessorState, ResourceState, Stacked, WindowKey
from pdsched_async.runtime.actor import Inbox, Outbox
from pdsched_async.runtime.pulse import Pulse


class PoppingProcessor:
    __slots__ = ("_claimed", "_own", "_popped", "_stack", "_state")

    def __init__(self, state: ProcessorState) -> None:
        self._state = state
        self._stack = state.stack.copy()
        self._own = None if state.own is None else state.limits[state.own].booked.copy()
        self._popped: list[Stacked] = []
        self._claimed: dict[int, Stretch] = {}
        """By job: what the last claims took of its own timeline."""

    def play(self, pulse: Pulse, inbox: Inbox, out: Outbox) -> None:
        if isinstance(pulse, PopLayer):
            if self._popped:
                self._hear_rulings(inbox, out)
            self._pop(pulse.layer, out)

    def _pop(self, layer: int, out: Outbox) -> None:
        """Line 18."""
        while self._stack and self._stack[-1].layer == layer:
            self._popped.append(entry := self._stack.pop())
            job, (window, start, cut) = entry.job, entry.place
            offer = self._state.jobs[job].offers[window]
            if job in self._state.placed or (self._own and not self._take_own(self._own, entry)):
                out.wake_for(PopLayer(layer - 1))  # no ruling will come to wake it
                continue
            if cut:
                out.send_each(offer.resources, Cut(job=job, cut=cut))
            out.send_each(
                offer.resources, make_claim(job=job, window=window, start=start - offer.terms.setup)
            )

    def _take_own(self, own: Load, entry: Stacked) -> bool:
        window, start, cut = entry.place
        hold = holds_of(self._state.jobs[entry.job].offers[window], cut, self._state.own)[-1]
        if taken := own.take(*(stretch := Stretch(start, start + hold.span, hold.demand))):
            self._claimed[entry.job] = stretch
        return taken

    def _hear_rulings(self, inbox: Inbox, out: Outbox) -> None:
        jobs = self._state.jobs
        admitted: dict[int, list[int]] = {}
        for resource, ruling in inbox.of(Ruling):
            if ruling.scheduled:
                admitted.setdefault(ruling.job, []).append(resource)
        for entry in self._popped:
            job, place = entry.job, entry.place
            offer, admitting = jobs[job].offers[place.window], admitted.get(job, ())
            if scheduled := len(admitting) > len(offer.terms.partners):
                self._state.placed[job] = place
                out.add(Stacking.PROFIT, offer.earns(place.cut))
            else:
                if admitting:
                    out.send_each(admitting, Withdraw(job=job))
                if self._own and (taken := self._claimed.get(job)):
                    self._own.add(taken.start, taken.end, -taken.load)
            out.note(Popped(entry.layer, jobs[job].id, offer, place, scheduled))
        self._popped.clear()
        self._claimed.clear()


class PoppingResource:
    __slots__ = ("_admitted", "_state", "_timeline")

    def __init__(self, state: ResourceState) -> None:
        self._state = state
        self._timeline = state.limits.booked.copy()
        self._admitted: dict[JobKey, Stretch] = {}

    def play(self, pulse: Pulse, inbox: Inbox, out: Outbox) -> None:
        """Line 19."""
        claims, cuts = inbox.of(Claim), {}
        if len(claims) < len(inbox):
            cuts = cuts_in(inbox)
            for sender, withdrawn in inbox.of(Withdraw):
                start, end, demand = self._admitted[JobKey(sender, withdrawn.job)]
                self._timeline.add(start, end, -demand)
        self._admitted.clear()
        for sender, claim in claims:
            key, start = WindowKey(sender, claim.job, claim.window), claim.start
            details = self._state.details_of(key)
            end = start + self._state.windows[key].span - (cuts.get(key.owner, 0) if cuts else 0)
            if (scheduled := self._timeline.take(start, end, details.demand)) and details.partners:
                self._admitted[key.owner] = Stretch(start, end, details.demand)
            out.send(sender, ruling_of(key.job, scheduled))


CAST = Cast(PoppingProcessor, PoppingResource)
