"""JAMS, the JSON annotation format of Humphrey and others (2014)."""

from musicdb.formats.curves import as_contours
from musicdb.formats.document import Format
from musicdb.formats.jams.reading import read, recognise
from musicdb.formats.jams.writing import write

FORMAT = Format(
    "jams",
    "JAMS file",
    "timed",
    recognise,
    read,
    ("encoding", "label"),
    endings=(".jams", ".jamz"),
    write=write,
    prepare=as_contours,
)
