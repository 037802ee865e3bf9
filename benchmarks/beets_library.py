"""Put the generated pieces into a beets library, in one transaction and with no file read.

Run by the Python that has beets: python benchmarks/beets_library.py LIBRARY PIECES
"""

from __future__ import annotations

import sys
import time
from importlib import import_module

from generate import pieces

OWN = {
    "Artist": "artist",
    "Title": "title",
    "Album": "album",
    "Tempo": "bpm",
    "Recording year": "year",
    "Length": "length",
}


def main(path: str, count: str) -> None:
    """Prints the processor and wall seconds of adding. A repeated label's values are joined."""
    beets = import_module("beets.library")
    library, spent, waited = beets.Library(path), 0.0, 0.0
    with library.transaction():
        for name, fields in pieces(int(count)):
            values: dict[str, str] = {}
            for label, text in fields:
                key = OWN.get(label) or "my_" + label.lower().replace(" ", "_")
                values[key] = f"{values[key]}; {text}" if key in values else text
            began, at = time.process_time(), time.perf_counter()
            library.add(beets.Item(path=f"/music/{name}.flac", **values))
            spent += time.process_time() - began
            waited += time.perf_counter() - at
    print(spent, waited)


if __name__ == "__main__":
    main(*sys.argv[1:])
