import os
import sys

import pytest

from edge_ocr.common import files
from edge_ocr.common.errors import Error, InputError
from edge_ocr.common.files import atomic_output, read_text, write_atomically

WESTERN, RUSSIAN = "Café Müller\nprice 5 €\n", "Ёлка и договор\nООО Romashka\n"
CONFIG = '[reader]\nlanguages = ["de", "ru"]\n[[field]]\nname = "total"\nlabel = ["{}", "Total"]\npreset = "money"\n'
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("text", "encoding"),
    [(WESTERN, "cp1252"), (RUSSIAN, "cp1251"), *((t, e) for t in (WESTERN, RUSSIAN) for e in UNICODE)],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, text, encoding, ending):
    (tmp_path / "file").write_bytes(text.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "file") == text


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (RUSSIAN.encode("utf-16")[:-1], "save the file as UTF-8"),
        (bytes(range(200)), "not a text file"),
        (b"a" * 201, "limit of 200 bytes"),
    ],
    ids=["damaged", "binary", "large"],
)
def test_what_is_no_text_is_refused_with_its_cause(tmp_path, data, cause):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "file", max_bytes=200)


@pytest.mark.parametrize(
    ("data", "text", "named"),
    [
        ("А123В\n".encode("cp1251"), "А123В\n", "Windows-1251"),
        ("Müller\n".encode("cp1252") + b"\x1a", "Müller\n", "Windows-1252"),
        ("café\n".encode("cp1252"), "café\n", "Windows-1252"),
        (b"word\n" * 50_000 + "Müller\n".encode("cp1252"), "word\n" * 50_000 + "Müller\n", "Windows-1252"),
        (CONFIG.format("Итого").encode("cp1251"), CONFIG.format("Итого"), "Windows-1251"),
        (CONFIG.format("m³").encode("cp1252"), CONFIG.format("m³"), "Windows-1252"),
        ("Łódź\n".encode("cp1250"), None, "Windows-125"),
        (RUSSIAN.encode() + b"\xff\n", None, "Windows-125"),
    ],
    ids=["code", "ctrl-z", "lone accent", "late accent", "Russian", "unit", "another code page", "damaged UTF-8"],
)
def test_a_file_that_is_not_unicode_gets_a_warning_that_names_the_encoding(tmp_path, monkeypatch, data, text, named):
    warnings = []
    monkeypatch.setattr(files._log, "warning", lambda message, *values: warnings.append(message % values))
    (tmp_path / "file").write_bytes(RUSSIAN.encode("utf-16"))
    assert read_text(tmp_path / "file") == RUSSIAN and not warnings
    (tmp_path / "file").write_bytes(data)
    assert read_text(tmp_path / "file") == text or text is None
    assert len(warnings) == 1 and warnings[0].startswith(f"{tmp_path / 'file'}: ") and named in warnings[0]


def test_utf_8_does_not_need_the_detector(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "chardet", None)
    (tmp_path / "file").write_bytes(RUSSIAN.encode("utf-8-sig"))
    assert read_text(tmp_path / "file") == RUSSIAN


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path):
    write_atomically(tmp_path / "file", b"old")
    with pytest.raises(KeyboardInterrupt), atomic_output(tmp_path / "file") as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("file", b"old")]
    with pytest.raises(Error, match="cannot write"):
        write_atomically(tmp_path / "missing/file", b"")


def test_a_replaced_file_keeps_its_link_and_its_mode(tmp_path):
    (tmp_path / "file").touch(0o600)
    (tmp_path / "link").symlink_to("file")
    write_atomically(tmp_path / "link", b"new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "file").read_bytes() == b"new"
    assert (tmp_path / "file").stat().st_mode & 0o777 == 0o600


def test_a_pipe_is_written_to_and_not_replaced():
    source, sink = os.pipe()
    with open(source, "rb") as reading:
        with open(sink, "wb"):
            write_atomically(f"/dev/fd/{sink}", b"through")
        assert reading.read() == b"through"
