"""Spreading a run's actors over the workers of a Dask cluster."""

import pickle
import uuid
from array import array
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractContextManager, ExitStack, asynccontextmanager
from functools import partial

from distributed import Client

from pdsched_async.engine.cluster import checked_workers
from pdsched_async.engine.roster import Roster
from pdsched_async.model.errors import RunError
from pdsched_async.model.memory import paused_gc
from pdsched_async.plugins.cast import PluginCodec
from pdsched_async.protocol.codec import CODEC
from pdsched_async.runtime.barrier import Host
from pdsched_async.runtime.remote.crew import allowed_losses, in_use, on_dask_loop, patience, roll_call
from pdsched_async.runtime.remote.driver import RemoteShards
from pdsched_async.runtime.remote.errors import WorkerError
from pdsched_async.runtime.remote.partition import partition
from pdsched_async.runtime.remote.replay import ReplayingHost
from pdsched_async.runtime.remote.worker import Assignment, install
from pdsched_async.runtime.shard import Shard


@asynccontextmanager
async def sharded(
    client: Client, roster: Roster, recovering: Callable[[], AbstractContextManager[object]]
) -> AsyncIterator[Host]:
    """One shard on each of the cluster's workers, dealt out anew whenever one is lost."""
    try:
        async with ReplayingHost(partial(_dealt_out, client, roster), allowed_losses(), recovering) as host:
            yield host
    except WorkerError as error:
        raise RunError(f"the run was abandoned without a result: {error}") from error


@asynccontextmanager
async def _dealt_out(client: Client, roster: Roster) -> AsyncIterator[Host]:
    workers = await on_dask_loop(client, _ready_workers(client))
    with ExitStack() as claims:
        for worker in workers:
            claims.enter_context(in_use(client, worker))
        owners = array("I", partition(roster.graph(), len(workers)))
        codec = PluginCodec(roster.plugin) if roster.plugin else CODEC
        run = uuid.uuid4().hex
        assignments = [
            Assignment(
                run,
                index,
                workers,
                owners,
                codec,
                partial(_open_shard, pickle.dumps(part)),
            )
            for index, part in enumerate(roster.split(owners, len(workers)))
        ]
        async with RemoteShards(client, assignments) as host:
            yield host


async def _ready_workers(client: Client) -> list[str]:
    answers = await roll_call(client, install)
    if not answers or not await checked_workers(client):
        raise WorkerError(f"no worker is left, and none came within {patience():g} s")
    for worker, error in answers.items():
        if error:
            raise WorkerError(f"the worker at {worker} could not be prepared: {error!r}")
    return list(answers)


@asynccontextmanager
async def _open_shard(pickled_roster: bytes) -> AsyncIterator[Shard]:
    with paused_gc():  # which is why the roster is unpickled no sooner than here
        async with pickle.loads(pickled_roster).shard() as shard:
            yield shard
