"""Recorded runs on claims from a database and a store: their copy, their secrets and retries."""

import csv
import gzip
import io
import json
import os
import sqlite3
import zipfile
from contextlib import closing
from unittest import mock

import pyarrow.parquet
import pytest
import yaml

from cedant.runs.folders.folder import Home

QUERY = "SELECT year, line, amount FROM claims"


def written(*folders):
    """Every byte below the folders, and what their workbooks and Parquet files hold packed."""
    parts = []
    for path in (path for folder in folders for path in folder.rglob("*") if path.is_file()):
        parts += [str(path).encode(), content := path.read_bytes()]
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(io.BytesIO(content)) as book:
                parts += map(book.read, book.namelist())
        elif path.suffix == ".parquet":
            parts.append(repr(pyarrow.parquet.ParquetFile(path).read().to_pydict()).encode())
    return b"\n".join(parts)


def rewrite(study, claims, comment=""):
    study.write_text(
        yaml.safe_dump(yaml.safe_load(study.read_text()) | {"claims": claims}) + comment
    )


@pytest.fixture
def quick_retries(servers):
    from cedant.tasks import record

    with mock.patch.object(record.copy_study, "retry_delay_seconds", [0.01] * 3):
        yield


def test_no_secret_is_written_and_the_audit_needs_no_source(servers, s3, study, tools):
    """On PostgreSQL where there is one. SQLite takes no notice of a password."""
    with study.with_name("claims.csv").open(encoding="utf-8") as file:
        rows = list(csv.reader(file))[1:]
    values = ", ".join(f"({year}, '{line}', {amount})" for year, line, amount in rows)
    query = f"WITH claims (year, line, amount) AS (VALUES {values}) {QUERY}"
    sqlite3.connect(study.with_name("claims.db")).close()
    url = os.environ.get("CEDANT_TEST_POSTGRESQL", "sqlite://ann:given-s3cret@/claims.db")
    password = url.partition("@")[0].rpartition(":")[2]
    s3.put("risks.gz", gzip.compress(b"count,sum insured,probability\n3,20,0.1\n"))
    typed = "postgresql://ann:typed-s3cret@127.0.0.1/claims"
    rewrite(study, {"sql": {"url": typed, "query": query}}, "# was ftp://a:old-s3cret@b/c.csv\n")
    out = study.parent / "runs"
    hail = {"risks": {"file": f"{s3.url}/risks.gz"}, "severity": None, "frequency": None}
    done = tools.command(
        *("sweep", study, "--out", out, "--json"),
        *("--vary", f"claims.sql.url='{url}'", "--set", f"lines.hail={json.dumps(hail)}"),
    )
    assert done.json["points"][0]["status"] != "refused", done.out
    run = Home(out).find("latest")
    assert run.result().data.claims == len(rows)
    assert [copy.source for copy in run.manifest().copies] == [
        f"{s3.url}/risks.gz",
        url.replace(f":{password}", ""),
    ]
    assert "# was ftp://a:***@b/c.csv" in (run.path / "study.yaml").read_text()

    with (
        mock.patch("cedant.inputs.sources.databases.save_query", side_effect=AssertionError),
        mock.patch("cedant.inputs.sources.object_stores.download", side_effect=AssertionError),
    ):
        audit = tools.command("audit", "latest", "--out", out)
    assert audit.status == 0, audit.out + audit.err

    everything = written(out, servers.folder) + (done.out + done.err + audit.out).encode()
    assert url.replace(password, "***").encode() in written(servers.folder / "prefect")
    for secret in (password, "typed-s3cret", "old-s3cret", "dummy-secret-key", "dummy-key-id"):
        assert secret.encode() not in everything


def test_a_source_that_stays_down_fails_after_retries(servers, quick_retries, study, tools):
    rewrite(study, {"sql": {"url": "env:UNUSED", "query": QUERY}})
    url, stages = f"postgresql://ann:down-s3cret@127.0.0.1:{tools.free_port()}/claims", []
    out = study.parent / "runs"
    done = tools.command(
        "run", study, "--out", out, "--set", f"claims.sql.url={url}", on_stage=stages.append
    )
    assert (done.status, stages.count("Copying the inputs"), done.err.count("\n")) == (2, 4, 1)
    assert "/claims does not answer" in done.err
    assert [run.state for run in Home(out).runs()] == ["failed"]
    assert b"down-s3cret" not in written(out, servers.folder) + done.err.encode()


def test_a_source_that_comes_back_is_read(servers, quick_retries, study, tools, monkeypatch):
    with closing(sqlite3.connect(study.with_name("claims.db"))) as database, database:
        database.execute("CREATE TABLE claims (year, line, amount)")
        with study.with_name("claims.csv").open(encoding="utf-8") as file:
            database.executemany("INSERT INTO claims VALUES (?, ?, ?)", list(csv.reader(file))[1:])
    rewrite(study, {"sql": {"url": "env:CLAIMS_URL", "query": QUERY}})
    addresses = ["sqlite:///claims.db", f"postgresql://127.0.0.1:{tools.free_port()}/claims"]

    def next_try(label):
        if label == "Copying the inputs":
            monkeypatch.setenv("CLAIMS_URL", addresses.pop())

    done = tools.command("run", study, "--out", study.parent / "runs", "--json", on_stage=next_try)
    assert (done.status, addresses, done.json["data"]["claims"]) == (0, [], 120)


def test_a_flow_keeps_masking_with_other_options(servers):
    from cedant.flows import run_study, what_if

    given = {"overrides": {"claims": {"file": ["https://host/a.csv?token=s3cret"]}}}
    for flow in (run_study.with_options(name="other"), what_if):
        assert "token=***" in str(flow.serialize_parameters(given))
