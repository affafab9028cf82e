"""The audit of a recorded run."""

from prefect import flow

from cedant.errors import StudyError
from cedant.runs.audit import folder_of
from cedant.runs.cluster import threads
from cedant.runs.folder import AUDIT, Home
from cedant.runs.job import open_job
from cedant.tasks import audit, record

from .study import solve


@flow(name="cedant-audit", task_runner=threads(), persist_result=False)
def audit_run(run: str, out: str = "runs") -> str:
    """Check a run's digests and its record in MLflow, and compute it again from its own copies.

    Returns the audit's folder. The run's folder and its MLflow run are only read.
    """
    home = Home(out)
    with (
        folder_of(home, run) as folder,
        open_job(home, "audit", folder.manifest()["study"]) as job,
    ):
        differences = {
            "digests": audit.check_digests(folder),
            "mlflow": audit.check_mlflow(job, folder),
        }
        try:
            work = audit.open_copies(job, folder)
            differences["recomputation"], note = audit.check_result(work, folder, solve(work))
        except StudyError as error:
            differences["recomputation"], note = [f"The run cannot be repeated. {error}"], ""
        findings = audit.write_findings(job, folder, differences, note)
        counts = {f"differences/{check}": len(faults) for check, faults in differences.items()}
        verdict = {"audited_run": findings["run_id"], "holds": str(findings["holds"]).lower()}
        record.log_job(job, counts, verdict, [AUDIT])
    return str(job.folder.path)
