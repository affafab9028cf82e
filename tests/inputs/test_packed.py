"""Packed files."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pyarrow as pa
import pytest
import xlsxwriter

from cedant.errors import StudyError
from cedant.inputs import ingest
from cedant.inputs.sources import scratch
from cedant.study import load_study

TEXT = b"year,amount\n2023,100\n2024,250.5\n"


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        for name, content in members.items():
            (entry := tarfile.TarInfo(name)).size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def workbook():
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        book.add_worksheet().write_column(0, 0, ["amount", 100, 250.5])
    return buffer.getvalue()


PACKINGS = {
    "gz": gzip.compress(TEXT),
    "bz2": bz2.compress(TEXT),
    "xz": lzma.compress(TEXT),
    "zst": pa.compress(TEXT, "zstd", asbytes=True),
    "zip": zipped({"a/claims.csv": TEXT, "__MACOSX/._claims.csv": b"\0", "README.txt": b"Hello"}),
    "tar.gz": tarred({"./claims.csv": TEXT}),
    "gz in zip": zipped({"claims.csv.gz": gzip.compress(TEXT)}),
    "xlsx in zip": zipped({"claims.xlsx": workbook()}),
}


@pytest.mark.parametrize("packing", PACKINGS)
def test_a_packing_is_told_by_content(read, packing):
    assert read(PACKINGS[packing]).lines["all"].amount.tolist() == [100, 250.5]


@pytest.mark.parametrize("packing", ["gz", "bz2", "xz", "zst", "tar.gz", "zip"])
def test_a_file_that_is_cut_short_is_refused(tmp_path, packing):
    (path := tmp_path / f"claims.{packing}").write_bytes(PACKINGS[packing][:-9])
    with pytest.raises(StudyError, match=r"claims\..*damaged"):
        ingest(load_study({"claims": {"file": path}}))


@pytest.mark.parametrize(("name", "pack"), [("runs.zip", zipped), ("runs.tar.gz", tarred)])
def test_several_files_in_an_archive_need_naming(tmp_path, name, pack):
    members = {"2023/a.csv": b"amount\n1\n", "2024/a.csv": b"amount\n2\n", "b.txt": b"amount\n4\n"}
    (tmp_path / name).write_bytes(pack(members))

    def files(inside):
        ledger = ingest(load_study({"claims": {"file": f"{tmp_path / name}{inside}"}}))
        return [file.name for file in ledger.summary.files], ledger.summary.amounts.used

    with pytest.raises(StudyError, match=rf"several as {name}/\*\.csv"):
        files("")
    assert files("/*.csv") == (["2023/a.csv", "2024/a.csv"], 3)
    assert files("/b.txt") == (["b.txt"], 4)
    with pytest.raises(StudyError, match=r"holds no c\.csv.*b\.txt"):
        files("/c.csv")


def test_a_name_in_an_archive_is_never_a_path(read, tmp_path, monkeypatch):
    (inner := tmp_path / "a" / "b").mkdir(parents=True)
    monkeypatch.setattr("tempfile.tempdir", str(inner))
    assert read(zipped({"../../../up.csv": TEXT})).summary.claims == 2
    assert {path.name for path in tmp_path.rglob("*")} == {"a", "b", "claims.csv"}


@pytest.mark.parametrize("pack", [gzip.compress, lambda text: zipped({"a.csv": text})])
def test_the_unpacked_size_has_a_limit(read, refusal, monkeypatch, pack):
    text = b"amount\n" + b"1\n" * 1000
    monkeypatch.setattr(scratch, "MAX_BYTES", len(text))
    assert read(pack(text)).summary.claims == 1000
    assert "claims.csv unpacks to more than the limit" in refusal(pack(text + b"1"))


def test_the_limit_holds_for_all_files_together(tmp_path, monkeypatch):
    monkeypatch.setattr(scratch, "MAX_BYTES", 1000)
    packed = gzip.compress(b"amount\n" + b"1\n" * 200)
    (tmp_path / "a.zip").write_bytes(zipped({f"{n}.csv.gz": packed for n in range(3)}))
    with pytest.raises(StudyError, match="limit"):
        ingest(load_study({"claims": {"file": tmp_path / "a.zip" / "*"}}))


def test_packings_within_packings_end(refusal):
    packed = TEXT
    for _ in range(5):
        packed = gzip.compress(packed)
    assert "times over" in refusal(packed)
