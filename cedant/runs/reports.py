"""The report and the workbook of a run, built from its folder alone."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from cedant.errors import StudyError
from cedant.runs.files import file_digest, folder_digests
from cedant.runs.folder import ARTIFACTS, REBUILT, RunFolder
from cedant.runs.manifest import digest_faults

_BUILT = ("report.html", "results.xlsx", "figures/")


def build_report(*arguments):  # until the report lands
    pass


def write_report(
    folder: Path, result: Mapping[str, Any], facts: Mapping[str, Any], target: Path
) -> None:
    build_report(result, target)


def rebuild_report(run: RunFolder) -> Path:
    """Returns the folder of the new files: the run's own if they are what it sealed.

    Another version may draw differently, and the run must keep the page that was decided on.
    """
    manifest = run.manifest()
    sealed = manifest["files"]
    sources = {name: digest for name, digest in sealed.items() if not name.startswith(_BUILT)}
    if faults := digest_faults(run.path, sources):
        cure = "No report is built from a changed run; `cedant audit` lists every difference."
        raise StudyError(faults[0], cure, place=str(run.path))
    with TemporaryDirectory() as name:
        write_report(run.path, run.result(), manifest, Path(name))
        built = folder_digests(Path(name))
        place = run.path if built.items() <= sealed.items() else run.path / REBUILT
        for file, digest in built.items():
            if not (place / file).exists() or file_digest(place / file) != digest:
                (place / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(Path(name, file), place / file)
    return place
