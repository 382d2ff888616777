"""Zip archives."""

import io
import zipfile

import pytest

import feederwise as fw
from feeder.importers import archives


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def test_the_wanted_files_are_unpacked_and_then_deleted(tmp_path):
    inside = {"a/EQ.XML": "eq", "notes.txt": "", "__MACOSX/a/._EQ.xml": "", "ssh.zip": zipped({"SSH.xml": "ssh"})}
    (path := tmp_path / "model.zip").write_bytes(zipped(inside))
    assert archives.member_names(path) == ["a/EQ.XML", "notes.txt", "ssh.zip"]
    with archives.unpacked(path, {".xml"}) as files:
        assert {file.name: file.read_text() for file in files} == {"EQ.XML": "eq", "SSH.xml": "ssh"}
    assert not files[0].exists()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (zipped({"a.xml": "x" * 500})[:-30], "cut off or damaged"),
        (zipped({"a.xml": "x" * 2000}), "the limit is"),
        (zipped({"a.xml": "x" * 600, "b.zip": zipped({"b.xml": "x" * 600})}), "the limit is"),
        (zipped({"../a.xml": ""}), "leads out of it"),
    ],
    ids=["cut off", "too large", "too large in all", "outside"],
)
def test_refusals(tmp_path, monkeypatch, content, words):
    monkeypatch.setattr(archives, "MOST_UNPACKED_BYTES", 1000)
    (path := tmp_path / "model.zip").write_bytes(content)
    with pytest.raises(fw.InputError, match=words), archives.unpacked(path):
        pass
