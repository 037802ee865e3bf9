"""The labelling mode in headless Chromium, against a real server on a generated collection.

python benchmarks/labelling.py PIECES [FOLDER]

A FOLDER keeps the collection for the next run. The first 300 pieces get 30 s of audio, all get a
prediction, and a tenth get a label from each of two annotators.
"""

from __future__ import annotations

import os
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import median

import numpy as np
import soundfile
from generate import write_collection
from playwright.sync_api import Page, sync_playwright

import musicdb

HEARD, PRESSES, RATE = 300, 100, 22_050
MOODS = ("calm", "happy", "sad", "tense")

# From the key's time stamp to the frame after the piece is drawn and to the start of its sound.
PROBE = """
window.times = { shown: [], heard: [] };
let pressed = null;
addEventListener("keydown", (event) => {
  const began = (pressed = event.timeStamp);
  const card = document.querySelector(".asked"), before = card.dataset.id;
  const look = () => card.dataset.id !== before && card.ariaBusy === "false"
    ? setTimeout(() => times.shown.push(performance.now() - began)) : requestAnimationFrame(look);
  requestAnimationFrame(look);
}, true);
const play = HTMLMediaElement.prototype.play;
HTMLMediaElement.prototype.play = function () {
  const began = pressed, from = this.currentTime;
  const look = () => this.currentTime > from
    ? times.heard.push(performance.now() - began) : this.paused || setTimeout(look, 2);
  const playing = play.call(this);
  if (began) look();
  return playing;
};
performance.setResourceTimingBufferSize(10000);
"""
SAVES = """performance.getEntriesByType("resource")
    .filter((entry) => entry.name.endsWith("/label/save")).map((entry) => entry.duration)"""


def build(folder: Path, count: int) -> None:
    write_collection(folder / "music", count)
    files, rng = sorted((folder / "music").glob("*/*.ann")), random.Random(0)
    for number, path in enumerate(files[:HEARD]):
        tone = 0.3 * np.sin(np.arange(30 * RATE) * (200 + number) * 2 * np.pi / RATE)
        noise = np.random.default_rng(number).normal(0, 0.05, len(tone))
        soundfile.write(path.with_suffix(".ogg"), tone + noise, RATE)
    for path in files[::10]:
        with path.open("a", encoding="utf-8") as file:
            file.writelines(f"Mood= {rng.choice(MOODS)} # {{annotator: {n}}}\n" for n in "AB")
    rows = (f"{p.parent.name}/{p.stem},{rng.choice(MOODS)},{rng.random():.3f}\n" for p in files)
    (folder / "moods.csv").write_text("id,Mood,confidence\n" + "".join(rows))
    for words in (["music"], ["moods.csv", "--predictions", "moods"]):
        command = [sys.executable, "-m", "musicdb", "--db", "musicdb.sqlite", "import", *words]
        subprocess.run(command, cwd=folder, check=True, stdout=sys.stderr)


def report(what: str, milliseconds: Sequence[float]) -> None:
    row = f"{len(milliseconds)} | {median(milliseconds):,.0f} | {max(milliseconds):,.0f}"
    print(f"| {what} | {row} |", flush=True)


def start(page: Page, address: str, name: str, order: str) -> float:
    """Milliseconds from pressing Start until the first piece is drawn."""
    page.goto(f"{address}label?label=Mood")
    page.get_by_label("Your name").fill(name)
    page.get_by_label("Values").fill("\n".join(MOODS))
    page.get_by_label("Show the suggestions").check()
    page.get_by_label("Order").select_option(order)
    began = time.perf_counter()
    page.get_by_role("button", name="Start").click()
    page.wait_for_function("document.querySelector('.asked')?.ariaBusy === 'false'")
    return (time.perf_counter() - began) * 1000


def press(page: Page, pause: float, how: str) -> None:
    page.evaluate("times.shown = []; times.heard = []; performance.clearResourceTimings()")
    for number in range(PRESSES):
        page.keyboard.press(str(number % len(MOODS) + 1))
        time.sleep(pause)
    page.get_by_text("All saved").wait_for()
    times = page.evaluate("times")
    report(f"{how}: key to next piece", times["shown"])
    if times["heard"]:
        report(f"{how}: key to sound", times["heard"])
    report(f"{how}: one save", page.evaluate(SAVES))


def measure(folder: Path) -> None:
    database, name = folder / "musicdb.sqlite", f"run {time.time_ns()}"
    command = [sys.executable, "-m", "musicdb", "--db", str(database), "serve", "--port", "0"]
    names = ("chromium", "chromium-browser", "google-chrome")
    chromium = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, names)), None)
    server = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    try:
        assert server.stdout
        address = re.findall(r"http://\S+", server.stdout.readline())[0]
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=chromium).new_page()
            page.set_default_timeout(300_000)
            print("| What | Times | Median ms | Worst ms |\n|---|--:|--:|--:|")
            for order in ("disagreement", "uncertain", "shuffled", "query"):
                starts = [start(page, address, name, order) for _ in range(3)]
                report(f"start of a queue, order {order}", starts)
            page.evaluate(f"() => {{ {PROBE} }}")
            press(page, 1.0, "a key a second")
            press(page, 0.1, "ten keys a second")
    finally:
        server.terminate()
        server.wait()
    with musicdb.open(database) as collection:
        pieces = collection.query(f"has Mood@{name}").pieces(["Mood"])
        saved = [f.value for piece in pieces for f in piece.annotations if f.annotator == name]
    if saved != [MOODS[number % len(MOODS)] for number in range(PRESSES)] * 2:
        sys.exit("the database does not hold what was pressed")


def main(pieces: str, kept: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(kept or scratch).absolute()
        if not (folder / "musicdb.sqlite").exists():
            build(folder, int(pieces))
        measure(folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
