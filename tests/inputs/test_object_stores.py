"""Files at an address: on a local S3 server, and on a local web server."""

import functools
import gzip
import subprocess
import sys
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import fsspec
import pytest
import yaml

from cedant.errors import SourceDown, StudyError
from cedant.inputs import ingest
from cedant.inputs.sources import scratch
from cedant.study import load_study


def read(file):
    return ingest(load_study({"claims": {"file": file}}))


def test_files_globs_and_packed_files_in_a_bucket(s3, monkeypatch):
    s3.put("in/2023.csv", b"year,amount\n2023,100\n")
    s3.put("in/2024.csv.gz", gzip.compress(b"year,amount\n2024,250\n"))
    assert read(f"{s3.url}/in/2023.csv").summary.amounts.used == 100
    summary = read(f"{s3.url}/in/20*").summary
    assert [file.name for file in summary.files] == ["2023.csv", "2024.csv.gz"]
    s3.put("in/2025.csv", b"year,amount\n2025,1\n")
    assert read(f"{s3.url}/in/20*").summary.amounts.used == 351
    for address, said in [("in/2020.csv", "no file"), ("in/19*", "no file"), ("in", "a folder")]:
        with pytest.raises(StudyError, match=rf"claims\.file: .*{said}") as caught:
            read(f"{s3.url}/{address}")
        assert not isinstance(caught.value, SourceDown)
    monkeypatch.setattr(scratch, "MAX_BYTES", 10)
    with pytest.raises(StudyError, match="larger than the limit"):
        read(f"{s3.url}/in/2023.csv")


def test_other_inputs_come_the_same_way(s3):
    s3.put("risks.csv.gz", gzip.compress(b"count,sum insured,probability\n3,20,0.1\n"))
    study = load_study({"lines": {"a": {"risks": {"file": f"{s3.url}/risks.csv.gz"}}}})
    assert ingest(study).lines["a"].risks.count.tolist() == [3]


def test_inspect_and_init_take_an_address(s3, tools, tmp_path):
    s3.put("claims.csv", b"year,amount\n2023,100\n2024,250\n")
    address = f"{s3.url}/claims.csv"
    assert tools.command("inspect", address, "--json").json["amounts"]["used"] == 350
    assert tools.command("init", tmp_path, "--claims", address).status == 0
    assert yaml.safe_load((tmp_path / "study.yaml").read_text())["claims"]["file"] == address


def test_a_store_that_is_down(s3, tools, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{tools.free_port()}")
    with pytest.raises(SourceDown, match=r"claims\.csv does not answer"):
        read(f"{s3.url}/claims.csv")
    with pytest.raises(SourceDown, match=r"claims\.csv\?sig=\*\*\* does not answer") as caught:
        read(f"http://ann:s3cret@127.0.0.1:{tools.free_port()}/claims.csv?sig=s3cret2")
    assert "s3cret" not in str(caught.value)


def test_a_signed_link(tools, tmp_path, monkeypatch):
    class Signed(SimpleHTTPRequestHandler):
        def send_head(self):
            return super().send_head() if "sig=s3cret" in self.path else self.send_error(403)

        def log_message(self, *arguments):
            pass

    (tmp_path / "claims.csv").write_text("year,amount\n2023,100\n2024,250\n")
    handler = functools.partial(Signed, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        link = f"http://127.0.0.1:{server.server_port}/claims.csv?sig="
        done = tools.command("init", tmp_path / "new", "--claims", f"{link}s3cret")
        assert "CLAIMS_URL" in done.out
        assert "s3cret" not in done.out + (tmp_path / "new" / "study.yaml").read_text()
        monkeypatch.setenv("CLAIMS_URL", f"{link}s3cret")
        assert ingest(load_study(tmp_path / "new" / "study.yaml")).summary.claims == 2
        with pytest.raises(StudyError, match=r"no access.*403"):
            read(f"{link}wrong")
        server.shutdown()


def test_a_missing_driver_is_named(s3, monkeypatch):
    monkeypatch.setitem(sys.modules, "s3fs", None)
    monkeypatch.delitem(sys.modules["fsspec.registry"]._registry, "s3", raising=False)
    assert "s3" not in fsspec.registry
    with pytest.raises(StudyError, match="`s3` extra"):
        read(f"{s3.url}/claims.csv")
    with pytest.raises(StudyError, match="No store of files goes by s4://"):
        read("s4://bucket/claims.csv")


def test_a_local_file_loads_no_driver(tmp_path):
    (tmp_path / "claims.csv").write_text("amount\n5\n")
    command = [sys.executable, "-X", "importtime", "-m", "cedant", "inspect", "claims.csv"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "pyarrow" in loaded
    assert not loaded & {"fsspec", "sqlalchemy", "s3fs", "botocore", "psycopg", "aiohttp"}
