"""The task that writes what people read."""

from cedant.result import Result
from cedant.runs.artifacts import Artifact
from cedant.runs.files import write_json
from cedant.runs.folder import PENDING, RESULT
from cedant.runs.job import Job

from .shared import step


@step("Writing the report")
def write_report(job: Job, result: Artifact[Result]) -> None:
    pending = job.folder.path / PENDING
    pending.mkdir()
    document = result.load().to_dict() | {"run_id": job.id, "directory": str(job.folder.path)}
    write_json(pending / RESULT, document)
