"""Run one scenario for many parameter values, side by side, and gather the points and regimes."""

from collections.abc import Collection, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

from bifur.files.values import as_number, checked_effort, shown
from bifur.files.writing import PathLike
from bifur.frozen import FrozenMap
from bifur.loading import ScenarioSource, load_scenario
from bifur.support.errors import InputError, suggestion
from bifur.support.limits import ENGINES
from bifur.support.progress import Progress, silent
from bifur.workflows.sweeps.executors import perform_locally, perform_with
from bifur.workflows.sweeps.grid import parameter_sets
from bifur.workflows.sweeps.records import Sweep
from bifur.workflows.sweeps.run import Run
from bifur.workflows.sweeps.store import Store
from bifur.workflows.sweeps.task import Task, TaskOutcome


def sweep(
    scenario: ScenarioSource,
    vary: Mapping[str, Collection[float]] | None = None,
    *,
    sets: PathLike | Iterable[Mapping[str, float]] | None = None,
    parameters: Mapping[str, float] | None = None,
    out: PathLike | None = None,
    engine: str = "native",
    check: bool = True,
    proof: bool = True,
    effort: float = 1.0,
    time_limit: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Sweep:
    """Run the scenario for every combination of the values in `vary` and of the `sets`.

    `sets` is a list of values by name, or a CSV file of them; `parameters` holds for every run.
    With a folder `out`, each run is kept there as it ends and is not done again, and sweep.csv
    holds the table. The runs go to `executor` or else to `workers` processes, by default one for
    each core. A run that fails is recorded. `effort` and `time_limit` hold for each run.
    """
    scenario = load_scenario(scenario).with_parameters(parameters or {})
    _check_options(engine, workers, executor)
    factor, seconds = (
        checked_effort(effort, time_limit).factor,
        time_limit and as_number(time_limit),
    )
    tasks = [
        Task(scenario, values, engine, bool(check), factor, seconds, bool(proof))
        for values in parameter_sets(scenario, {} if vary is None else vary, sets)
    ]
    if both := tasks[0].values.keys() & (parameters or {}).keys():
        raise InputError(f"'{min(both)}' is set, and is also varied. Keep one of the two.")
    keys = [task.key for task in tasks]
    distinct = dict(zip(keys, tasks, strict=True))
    store = Store(None if out is None else Path(out))
    runs = {key: run for key, task in distinct.items() if (run := store.finished(key, task.values))}

    def report(key: str, outcome: TaskOutcome) -> None:
        runs[key] = store.keep(key, outcome, distinct[key].values)
        progress("Sweeping", len(runs), len(distinct))

    def gathered() -> Sweep:
        pending = Run(parameters={}, status="pending")
        ordered = (
            replace(runs.get(key, pending), parameters=FrozenMap(task.values))
            for key, task in zip(keys, tasks, strict=True)
        )
        so_far = Sweep(scenario, tuple(ordered))
        store.write_table(so_far)
        return so_far

    gathered()  # shows at once if the folder cannot be written, and replaces a stale table
    waiting = {key: task for key, task in distinct.items() if key not in runs}
    try:
        progress("Sweeping", len(runs), len(distinct))
        if executor is None:
            perform_locally(workers, waiting, report)
        else:
            perform_with(executor, waiting, report)
    except KeyboardInterrupt:
        gathered()
        raise
    return gathered()


def _check_options(engine: str, workers: int | None, executor: Executor | None) -> None:
    if engine not in ENGINES:
        raise InputError(f"engine: there is no {shown(engine)}. {suggestion(str(engine), ENGINES)}")
    if workers is not None and (isinstance(workers, bool) or not isinstance(workers, int)):
        raise InputError(f"workers: expected a whole number, not {shown(workers)}.")
    if workers is not None and workers < 1:
        raise InputError(f"workers: expected at least 1, not {workers}.")
    if executor is not None and workers is not None:
        raise InputError("workers: an executor or a cluster has its own. Leave one of the two out.")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor: expected a concurrent.futures.Executor, not {shown(executor)}. "
            "Of a Dask client, give client.get_executor()."
        )
