import asyncio
import gc
import weakref
from collections import Counter
from contextlib import aclosing
from dataclasses import asdict
from datetime import datetime

import pytest
from aiostream import pipe, stream
from msgspec.structs import replace

from pdsched_async import RunError, Scenario, Settings, simulate, watch
from pdsched_async.protocol.parameters import Parameters
from tests.support.scenarios import crowded
from tests.trace.logs import CLOCK, TOWN, read_lines

pytestmark = pytest.mark.filterwarnings("error")
ALONE = Settings(refine=0)


def other_tasks():
    return asyncio.all_tasks() - {asyncio.current_task()}


@pytest.mark.parametrize(
    "settings",
    [Settings(refine=3), Settings(refine=0, mis="deterministic"), Settings(refine=2, algorithm="sequential")],
)
async def test_steps_are_the_rounds_of_the_log(tmp_path, settings):
    result = await simulate(crowded(20), settings, log=tmp_path / "run.jsonl")
    steps = [step async for step in watch(crowded(20), settings)]
    assert [step.round for step in steps] == list(range(1, result.rounds + 1))
    assert [step.result for step in steps] == [None] * (result.rounds - 1) + [result]
    assert Counter(step.stage for step in steps) == +Counter({s.name: s.rounds for s in result.stages})
    assert [line for line in read_lines(tmp_path / "run.jsonl") if line["event"] == "message"] == [
        {"event": "message", "round": step.round, "stage": step.stage, **asdict(message)}
        for step in steps
        for message in step.messages
    ]


async def test_a_run_without_rounds_still_gives_its_result():
    (step,) = [step async for step in watch(TOWN, Settings(algorithm="sequential", refine=0))]
    assert (step.round, step.messages, step.result.profit) == (0, [], 127)


async def test_the_run_waits_for_its_reader():
    steps = watch(TOWN)
    await anext(steps)
    await asyncio.sleep(0.01)
    assert steps._execution.outcome.meter.stages["announce"].rounds == 1
    assert (await anext(steps)).round == 2


async def test_a_copy_shows_its_own_round_whatever_happens_later():
    steps = [step async for step in watch(TOWN, ALONE)]
    full = [step for step in steps if step.stage == "push"][-1]
    assert [(entry.layer, entry.job, entry.delta) for entry in full.actor("p:ann").stack] in (
        [(1, "short", 2.5), (1, "far", 1.75)],
        [(1, "far", 1.75), (1, "short", 2.5)],
    )
    west = {4: 2.5, 5: 2.5, 6: 2.5 + 23.125, 0: 23.125, 12: 23.125, 40: 1.75, 41: 1.75, 42: 1.75}
    assert full.actor("r:west").duals == west
    full.actor("r:west").duals.clear()
    assert full.actor("r:west").duals == steps[-1].actor("r:west").duals == west
    assert steps[1].actor("r:west").duals == {}
    assert steps[1].actor("p:ann").stack == steps[-1].actor("p:ann").stack == []
    assert list(full.actor("r:west").duals) == sorted(west)


async def test_an_id_alone_names_an_actor_unless_two_have_it():
    job = {"id": "j", "length": 4, "profit": 8, "windows": [{"start": 0, "end": 4}]}
    twins = Scenario(
        processors=[{"id": name, "resources": ["hub"], "jobs": [job]} for name in ("hub", "ann")]
    )
    last = await stream.iterate(watch(twins, ALONE))
    assert last.actor("ann") == last.actor("p:ann") != last.actor("p:hub")
    with pytest.raises(KeyError, match="a processor and a resource called 'hub'; write p:"):
        last.actor("hub")
    with pytest.raises(KeyError, match="no actor 'r:ann'"):
        last.actor("r:ann")


async def test_a_copy_has_the_scenarios_clock_times():
    last = await stream.iterate(watch(CLOCK, ALONE))
    assert datetime.fromisoformat("2027-03-15T09:00+01:00") in last.actor("r:dish").duals


async def test_a_bare_break_leaves_no_task_at_any_moment():
    async for step in watch(crowded(20)):
        assert not other_tasks()
        if step.round == 5:
            break
    gc.collect()
    for _ in range(3):
        assert not other_tasks()
        await asyncio.sleep(0)


@pytest.mark.parametrize("coordinator", ["free", "tree", "none"])
def test_a_dropped_run_may_outlive_its_loop(coordinator):
    async def glance():
        steps = watch(TOWN, Settings(coordinator=coordinator))
        assert (await anext(steps)).round == 1
        return steps

    steps = weakref.ref(asyncio.run(glance()))
    gc.collect()  # an error in winding the run up would be a warning, and so fail this test
    assert steps() is None


async def test_nor_does_an_exception_or_closing():
    with pytest.raises(ZeroDivisionError):
        async with aclosing(watch(TOWN)) as steps:
            async for step in steps:
                1 / (3 - step.round)
    assert not other_tasks()
    assert [step async for step in steps] == []


async def test_nor_does_take():
    assert len(await (stream.iterate(watch(TOWN)) | pipe.take(3) | pipe.list())) == 3
    assert (await (watch(TOWN) | pipe.take(4))).round == 4
    assert not other_tasks()


@pytest.mark.parametrize("turns", range(1, 9))
async def test_nor_does_cancelling_in_mid_round(turns):
    async def read():
        async for _ in watch(crowded(20)):
            pass

    reader = asyncio.create_task(read())
    for _ in range(turns):
        await asyncio.sleep(0)
    reader.cancel()
    with pytest.raises(asyncio.CancelledError):
        await reader
    assert not other_tasks()


async def test_a_failure_reaches_the_reader(monkeypatch):
    published = Parameters.of
    monkeypatch.setattr(Parameters, "of", lambda *given: replace(published(*given), message_bits_bound=10))
    with pytest.raises(RunError, match="over the bound"):
        await anext(watch(TOWN))
    assert not other_tasks()
