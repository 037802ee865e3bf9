"""Large input below the limits is read, and input past them is refused with the limit."""

import gzip
import io
import zipfile

import openpyxl
import pytest

from builders import write
from musicdb import limits


def fault(collection, name, content):
    [problem] = collection.import_files(write(name, content)).problems
    return problem.cause


@pytest.mark.parametrize("unit", ["a", "a, ", "@ ", " F#", 'a"', " ", '"x";', "1 "])
def test_a_line_of_100000_characters(collection, unit):
    value = ("x" + unit * (100_000 // len(unit)) + "x").replace(";x", "x")
    assert not collection.import_files(write("a.ann", f"Title= {value}\nMood= {value}")).problems
    assert collection.piece("a").value("Title") == value


def test_a_file_of_200000_fields(collection):
    text = "".join(f"{n}.5\t{n + 1}\tv{n % 9}\n" for n in range(200_000))
    assert collection.import_files(write("a.txt", text)).fields == 200_000
    assert len(collection.query("duration(Segment) = 100000")) == 1


@pytest.mark.parametrize(
    ("name", "line"), [("a.ann", "X= "), ("a.csv", "id,X\n1,"), ("a.lab", "0 1 a\n1 2 ")]
)
def test_a_line_past_the_limit(collection, name, line):
    assert "longer than" in fault(collection, name, line + "x" * limits.LINE_CHARACTERS)


def test_a_file_past_the_limit_is_not_read(collection):
    with open("a.csv", "wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    assert "limit of 1,024 MB" in collection.import_files("a.csv").problems[0].cause


def workbook(change):
    book = openpyxl.Workbook()
    book.active.append(["id", "Title"])
    book.active.append([1, "x"])
    book.save(plain := io.BytesIO())
    with (
        zipfile.ZipFile(plain) as old,
        zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return data.getvalue()


def test_archives_that_unpack_past_the_limit(collection, monkeypatch):
    monkeypatch.setattr(limits, "PIECE_FILE_BYTES", 1024**2)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1024**2)
    padding = b" " * 2_000_000
    assert "unpacked, the file" in fault(collection, "a.jamz", gzip.compress(padding))
    assert "unpacked, the workbook" in fault(
        collection, "a.xlsx", workbook(lambda xml: xml + padding)
    )


def test_xml_entities_are_not_expanded(collection):
    entity = '<!DOCTYPE sv [<!ENTITY a "text">]>'
    assert "entities" in fault(collection, "a.svl", f"{entity}<sv>&a;</sv>")
    assert "entities" in fault(collection, "a.xlsx", workbook(lambda xml: entity.encode() + xml))


def test_deep_json(collection):
    assert "nested too deeply" in fault(collection, "a.jams", "[" * 100_000)
