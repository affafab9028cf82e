"""The tasks that make a computation a record: its copies, its seal and its entry in MLflow."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from prefect import State
from prefect.artifacts import create_markdown_artifact

from cedant.runs.cache import reused_in
from cedant.runs.compare import Snapshot, compare, previous_run, snapshot
from cedant.runs.errors import TrackingError
from cedant.runs.figures import leaves
from cedant.runs.files import read_json, write_json
from cedant.runs.folder import COMPARISON, PENDING, RESULT
from cedant.runs.inputs import copies_in, copy_inputs
from cedant.runs.job import Job
from cedant.runs.manifest import seal
from cedant.runs.markdown import markdown_table
from cedant.runs.publish import publish, study_parameters
from cedant.runs.tracking import Tracker
from cedant.study import Study

from .shared import Workspace, step


def _tracking_failed(task: object, task_run: object, state: State[Any]) -> bool:
    return isinstance(state.data, TrackingError)


_RETRIED: dict[str, Any] = {
    "retries": 3,
    "retry_delay_seconds": [1, 3, 6],
    "retry_condition_fn": _tracking_failed,
}


@step()
def copy_study(job: Job, study: Study, file: Path, overrides: Mapping[str, Any]) -> Workspace:
    folder = job.folder.path
    copies = copy_inputs(study, file, folder)
    settings = leaves(job.folder.resolved_study())
    job.facts |= {
        "study_file": str(file),
        "home": str(job.home.path),
        "overrides": dict(overrides),
        "seeds": {".".join(key): seed for key, seed in settings if key[-1] == "seed"},
        "inputs": copies,
    }
    # So that a run that fails shows what it tried. One that finishes logs them again.
    with suppress(TrackingError):
        Tracker(job.home).log(job.mlflow_id, {}, study_parameters(job.folder, overrides))
    return Workspace(study, copies_in(folder, copies), folder, job.home.cache)


@step()
def compare_with_previous(job: Job) -> None:
    if not (previous := previous_run(job.home, job.facts["study"])):
        return
    pending = job.folder.path / PENDING
    this = Snapshot(job.facts, job.folder.resolved_study(), read_json(pending / RESULT))
    comparison = compare(snapshot(previous), this)
    write_json(pending / COMPARISON, comparison)
    rows = (
        [section, change["key"], change["before"], change["after"]]
        for section, changes in comparison["changes"].items()
        for change in changes
    )
    table = markdown_table(["Section", "Key", "Before", "Now"], rows)
    create_markdown_artifact(f"# Changes since run {comparison['before']}\n\n{table}", "changes")


@step()
def seal_folder(job: Job) -> None:
    seal(job.folder, job.facts | {"reused": reused_in(job.folder.path)})


@step("Logging to MLflow", **_RETRIED)
def log_run(job: Job) -> None:
    publish(Tracker(job.home), job.folder, job.mlflow_id)


@step("Logging to MLflow", **_RETRIED)
def log_job(
    job: Job, metrics: Mapping[str, float], parameters: Mapping[str, str], files: list[str]
) -> None:
    """Log an audit or a sweep."""
    tracker = Tracker(job.home)
    tracker.log(job.mlflow_id, metrics, parameters)
    tracker.upload(job.mlflow_id, job.folder.path, files)
    tracker.end(job.mlflow_id, "FINISHED")
