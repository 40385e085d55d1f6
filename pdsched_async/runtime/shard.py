"""A set of actors in one event loop, each a task with a mailbox."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Awaitable, Callable, Iterable, Mapping
from contextvars import copy_context
from operator import eq, itemgetter
from typing import Self

from pdsched_async.runtime.actor import Actor, Inbox, Outbox
from pdsched_async.runtime.barrier import RoundReport
from pdsched_async.runtime.pulse import Call, Part, Pulse, Sum
from pdsched_async.runtime.wire import Message, size_in_bits

Scribe = Callable[[int, Pulse, int, Outbox], bytes]
"""Renders one actor's round for the log, given the round, pulse, address and outbox."""

Mailbox = asyncio.Future[Inbox | None]
"""Where an actor's task sleeps until its next round. None tells it to end.

The barrier never lets a second round's mail in before the first is read, so one future a round does the
work of an `asyncio.Queue`, at a fraction of its time and memory.
"""

# Actors wake a wave at a time, so that signals, progress and heartbeats get a turn within a huge round.
_WAVE = 256
_address = itemgetter(0)


class ActorError(Exception):
    """An actor raised, or broke a rule of the network."""


def _stray(message: Message, receiver: int) -> ActorError:
    return ActorError(f"it sent '{message.kind}' to address {receiver}, which is not a neighbour")


class Shard:
    """Hosts actors for the length of an `async with`, and leaves no task behind."""

    def __init__(
        self,
        actors: Iterable[Actor],
        links: Mapping[int, frozenset[int]],
        bit_limit: int,
        scribe: Scribe | None = None,
        delay: Callable[[], Awaitable[None]] | None = None,
    ) -> None:
        """`links` gives the addresses that each actor may write to.

        `delay` is awaited by each actor before each step, to show that timing changes nothing.
        """
        self._actors = {actor.address: actor for actor in actors}
        self._links = links
        self._bit_limit = bit_limit
        self._scribe = scribe
        self._one_by_one = scribe is not None
        """Whether anyone reads an outbox's `mail` after its turn."""
        self._delay = delay
        self._groups: defaultdict[Call, list[int]] = defaultdict(list)
        for address, actor in self._actors.items():
            self._groups[actor.group].append(address)
        self._alarms: defaultdict[Call, list[int]] = defaultdict(list)
        self._mailboxes: dict[int, Mailbox] = {}
        self._tasks: list[asyncio.Task[None]] = []
        self._context = copy_context()
        """One for all tasks, since no actor keeps anything in it."""
        self.post: defaultdict[int, Inbox] = defaultdict(Inbox)
        """Mail for the next round, by receiver."""

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.rest()

    def _start(self, address: int) -> Mailbox:
        """An actor gets its task when a round first wakes it."""
        loop, actor = asyncio.get_running_loop(), self._actors[address]
        mailbox = self._mailboxes[address] = loop.create_future()
        self._tasks.append(
            loop.create_task(self._live(actor, mailbox), name=actor.name, context=self._context)
        )
        return mailbox

    async def rest(self) -> None:
        """End every task. An actor keeps its state, and gets a new task if a later round wakes it."""
        for task, mailbox in zip(self._tasks, self._mailboxes.values(), strict=False):
            if mailbox.done():  # it has been woken, and must not take that turn
                task.cancel()
            else:
                mailbox.set_result(None)
        self._mailboxes.clear()
        while self._tasks:
            if self._tasks[-1].done():
                self._tasks.pop()
            else:
                await asyncio.sleep(0)

    async def run_round(self, number: int, pulse: Pulse) -> RoundReport:
        """Step every actor that has mail or is called, and return when all are done."""
        self._number, self._pulse, self._report = number, pulse, RoundReport()
        self._sums: dict[Sum | Part, int] = {}
        mail, self.post = self.post, defaultdict(Inbox)
        due = set(mail)
        for call in pulse.calls:
            due.update(self._groups.get(call) or self._alarms.pop(call, ()))
        addresses, mailboxes = sorted(due), self._mailboxes
        for at in range(0, len(addresses), _WAVE):
            wave = addresses[at : at + _WAVE]
            self._running = len(wave)
            self._wave_done: asyncio.Future[None] = asyncio.get_running_loop().create_future()
            for address in wave:
                mailbox = mailboxes[address] if address in mailboxes else self._start(address)
                mailbox.set_result(mail.pop(address, None) or Inbox())
            await self._wave_done
        if not addresses:
            await asyncio.sleep(0)
        self._report.sums.update(self._sums)
        return self._report

    async def outputs(self) -> dict[int, object]:
        return {address: actor.output() for address, actor in self._actors.items()}

    async def _live(self, actor: Actor, mailbox: Mailbox) -> None:
        address, new_mailbox = actor.address, mailbox.get_loop().create_future
        try:
            while (inbox := await mailbox) is not None:
                if self._delay:
                    await self._delay()
                mailbox = self._mailboxes[address] = new_mailbox()
                out = self._take_turn(actor, self._pulse, inbox)
                if out.sums:
                    sums = self._sums
                    for total, amount in out.sums:
                        sums[total] = sums.get(total, 0) + amount
                if out.alarms:
                    for call in out.alarms:
                        self._alarms[call].append(address)
                del inbox, out  # a sleeping task would keep its last mail alive
                self._running -= 1
                if not self._running and not self._wave_done.done():
                    self._wave_done.set_result(None)
        except asyncio.CancelledError:
            pass  # a cancelled task would hold on to a traceback, and there may be a million of them
        except Exception as error:
            if not self._wave_done.done():
                self._wave_done.set_exception(error)

    def _take_turn(self, actor: Actor, pulse: Pulse, inbox: Inbox) -> Outbox:
        """Step an actor, and check, count, post and log its mail."""
        address = actor.address
        try:
            if len(inbox) > 1:
                inbox.sort(key=_address)
            out = actor.step(pulse, inbox)
            if out.bundles and self._one_by_one:
                out.unbundle()
            if out.mail:
                self._send(address, out.mail)
            if out.bundles:
                self._send_bundles(address, out)
            if self._scribe and (out.mail or out.notes):
                self._report.lines.append((address, self._scribe(self._number, pulse, address, out)))
        except Exception as error:
            cause = str(error) if isinstance(error, ActorError) else f"{type(error).__name__}: {error}"
            raise ActorError(f"{actor.name} failed in round {self._number}: {cause}") from error
        return out

    def _send(self, address: int, mail: list[tuple[int, Message]]) -> None:
        report, post, neighbours = self._report, self.post, self._links[address]
        total, previous = 0, None
        for receiver, message in mail:
            if receiver not in neighbours:
                raise _stray(message, receiver)
            if message is not previous:
                previous, letter, bits = message, (address, message), size_in_bits(message)
                if bits > report.largest_message:
                    self._note_largest(message, bits)
            total += bits
            post[receiver].append(letter)
        count = len(mail)
        report.messages += count
        report.bits += total
        # Counting by link is dear, so first see whether the busiest link so far can be beaten at all.
        if count > report.busiest_link:
            receivers = sorted(map(_address, mail))
            if any(map(eq, receivers, receivers[report.busiest_link :])):
                report.busiest_link = max(Counter(receivers).values())

    def _send_bundles(self, address: int, out: Outbox) -> None:
        report, links = self._report, self._links[address]
        by_link = Counter(map(_address, out.mail))
        letters: dict[int, tuple[int, Message]] = {}
        sizes: dict[int, int] = {}
        for own in out.bundles:
            receivers, messages = own.receivers, own.messages
            identities = list(map(id, messages))
            if not all(map(sizes.__contains__, identities)):
                for identity, message in zip(identities, messages, strict=True):
                    if identity not in sizes:
                        letters[identity], sizes[identity] = (address, message), size_in_bits(message)
                        if sizes[identity] > report.largest_message:
                            self._note_largest(message, sizes[identity])
            bundle = list(map(letters.__getitem__, identities))
            for receiver in receivers:
                if receiver not in links:
                    raise _stray(messages[0], receiver)
                self.post[receiver] += bundle
                by_link[receiver] += len(bundle)
            report.messages += len(receivers) * len(bundle)
            report.bits += len(receivers) * sum(map(sizes.__getitem__, identities))
        report.busiest_link = max(report.busiest_link, *by_link.values(), 0)

    def _note_largest(self, message: Message, bits: int) -> None:
        if bits > self._bit_limit:
            raise ActorError(f"its '{message.kind}' takes {bits} bits, over the bound of {self._bit_limit}")
        self._report.largest_message = bits
