"""`pdsched run`."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from pdsched_async.cli.keeping import Keep, KeepUntil, keep_settings
from pdsched_async.cli.plugins import AlgorithmName, MisName, PluginFiles, load_plugins, warn_if_unused
from pdsched_async.cli.scenario_input import ScenarioPath, open_scenario, with_reading_flags
from pdsched_async.formats.options import Reading
from pdsched_async.model.choices import Coordination, Touching
from pdsched_async.model.errors import InputError

if TYPE_CHECKING:
    from pdsched_async.model.network import Network


def _network_in(path: str | None) -> AbstractContextManager["Network | None"]:
    if path is None:
        return nullcontext()
    from pdsched_async.formats.network_file import network_from

    return network_from(path)


def run(
    scenario: ScenarioPath,
    algorithm: AlgorithmName = "panconesi-sozio",
    mis: MisName = "luby",
    plugin: PluginFiles = None,
    epsilon: Annotated[float, Option(metavar="E", help="The slack in the approximation ratio.")] = 0.1,
    seed: Annotated[int, Option(metavar="N", help="Decides every random choice.")] = 0,
    refine: Annotated[
        int | None, Option(metavar="SWEEPS", help="Sweeps of refinement; 0 runs the algorithm alone.")
    ] = None,
    effort: Annotated[
        float, Option(metavar="FACTOR", help="Multiply refinement's work; inf uses all of --time-limit.")
    ] = 1,
    time_limit: Annotated[float | None, Option(metavar="S", help="Pace refinement to end by then.")] = None,
    touching: Annotated[
        Touching | None, Option(help="Whether jobs that share an end point collide. Overrides the scenario.")
    ] = None,
    keep: Keep = None,
    keep_until: KeepUntil = None,
    coordinator: Annotated[
        Coordination | None,
        Option(help="What keeps the rounds: a free barrier (the default), a tree, or a fixed timetable."),
    ] = None,
    network: Annotated[
        str | None, Option(metavar="FILE", help="Simulate this file's latency, loss and outages, on a tree.")
    ] = None,
    log: Annotated[
        Path | None, Option(metavar="FILE", help="Write a JSON Lines log; .gz compresses.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the result (.json) or the schedule (.csv, .xlsx).")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE.html", help="Write a report for the browser.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON, and nothing else.")] = False,
    workers: Annotated[int | None, Option(metavar="N", help="Shard over N local Dask workers.")] = None,
    cluster: Annotated[
        str | None, Option(metavar="ADDRESS", help="Shard over a running Dask cluster.")
    ] = None,
    *,
    reading: Reading,
) -> None:
    """Schedule a scenario, and check the result."""
    from pdsched_async.cli.running import RunPlan, settings_from_flags
    from pdsched_async.engine.hosting import refuse_workers
    from pdsched_async.formats.output import check_outputs

    if network == scenario == "-":
        raise InputError("standard input can carry the scenario or the network, not both")
    plugins = load_plugins(plugin, log, out, report)
    with _network_in(network) as faults:
        settings = settings_from_flags(
            algorithm=algorithm,
            mis=mis,
            epsilon=epsilon,
            seed=seed,
            refine=refine,
            effort=effort,
            time_limit=time_limit,
            touching=touching,
            coordinator=coordinator,
            network=faults,
            **keep_settings(keep, keep_until, scenario, reading),
        )
        warn_if_unused(plugins, settings)
        refuse_workers(settings, workers, cluster)
        plan = RunPlan(settings, log, out, report, as_json, workers, cluster)
        plan.check(scenario)
        if keep:  # --out may replace it, to plan again in place
            check_outputs([log, report], [keep])
        for other in filter(None, (network, reading.resources)):
            check_outputs([log, out, report], [str(other)])
        plan.carry_out(lambda: open_scenario(scenario, reading, rule_is_given=touching is not None))


def register(app: typer.Typer) -> None:
    app.command()(with_reading_flags(run))
