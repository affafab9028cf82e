"""The last task of a sweep."""

from typing import Any

from prefect.artifacts import create_markdown_artifact

from cedant.runs.job import Job
from cedant.runs.markdown import markdown_table
from cedant.runs.sweep import write_summary

from .shared import step


@step()
def summarise_sweep(job: Job, rows: list[dict[str, Any]]) -> list[str]:
    """Returns the names of the files written."""
    columns = list(dict.fromkeys(name for row in rows for name in row))
    table = markdown_table(columns, ([row.get(name) for name in columns] for row in rows))
    create_markdown_artifact(f"# Sweep {job.id}\n\n{table}", "sweep")
    return write_summary(job.folder.path, job.id, rows)
