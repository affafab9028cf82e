"""The task that writes what people read."""

from prefect.artifacts import create_markdown_artifact

from cedant.report import headline_markdown
from cedant.result import Result
from cedant.runs import reports
from cedant.runs.artifacts import Artifact
from cedant.runs.files import write_json
from cedant.runs.folder import PENDING, RESULT
from cedant.runs.job import Job

from .shared import step


@step("Writing the report")
def write_report(job: Job, result: Artifact[Result]) -> None:
    """The result, the page and the workbook stay out of view until the folder is sealed."""
    pending = job.folder.path / PENDING
    pending.mkdir()
    document = result.load().to_dict() | {"run_id": job.id, "directory": str(job.folder.path)}
    write_json(pending / RESULT, document)
    reports.write_report(job.folder, document, job.facts, pending)
    create_markdown_artifact(headline_markdown(document), "headline")
