"""Loading the function, going on after a stop, and other processes."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest

from builders import sound, write
from musicdb import Field
from musicdb.applying import batch

PEAK = """
import numpy as np

def hertz(samples, rate):
    return round(np.abs(np.fft.rfft(samples)).argmax() * rate / len(samples))
"""
OFFSET = 0


def hertz(samples, rate):
    return round(np.abs(np.fft.rfft(samples)).argmax() * rate / len(samples))


@pytest.fixture
def tones(collection):
    for number in range(1, 9):
        sound(f"m/t{number}.wav", 0.2, 100 * number)
    collection.import_files("m")
    write("code/peaks.py", PEAK)
    return collection


def peaks(collection):
    return [int(f.value) for piece in collection.query() for f in piece.predictions]


def script(body, above=""):
    text = f"import os, sys, time\nfrom peaks import hertz\n{above}\ndef peak(samples, rate):\n"
    lines = ["hz = hertz(samples, rate)", *body.splitlines(), "return f'Peak= {hz}'"]
    write("code/mine.py", text + "".join(f"    {line}\n" for line in lines))
    return "code/mine.py:peak"


def start(*args):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [sys.executable, "-m", "musicdb", "apply", *args]
    return subprocess.Popen(command, text=True, start_new_session=True, **pipes)


ALL = [*range(100, 900, 100)]


def test_failures_are_told_and_leave_no_older_prediction(tones, cli):
    cli("apply", script(""), "--save", "m", "--jobs", 1)
    name = script("if hz == 200: raise ValueError('too low')\nif hz == 300: sys.exit(2)")
    told = cli("apply", name, "--save", "m", "--jobs", 1, status=1).stderr
    assert "t2: peak raised ValueError: too low (mine.py, line 6)" in told
    assert "t3: peak called sys.exit(2)" in told
    assert peaks(tones) == [100, *ALL[3:]]
    assert "keeps its earlier" in tones.apply(script("1 / 0"), save="m").warnings[0]
    tones.undo()
    assert peaks(tones) == ALL


@pytest.mark.parametrize(
    ("name", "status", "cause"),
    [
        ("mine", 2, "FILE.py:FUNCTION or MODULE:FUNCTION"),
        ("none.py:peak", 2, "no such file"),
        ("no.module:peak", 2, "there is no module 'no.module'"),
        ("code/peaks.py:herz", 2, "did you mean 'hertz'"),
        ("math:pi", 2, "pi is no function"),
        ("bad.py:f", 1, "importing bad.py raised SyntaxError"),
        ("needs:f", 1, "No module named 'absent' (needs.py, line 1)"),
        ("leaves.py:f", 1, "importing leaves.py called sys.exit()"),
    ],
)
def test_a_function_that_cannot_be_loaded(tones, cli, name, status, cause):
    write("bad.py", "def f(:")
    write("needs.py", "import absent")
    write("leaves.py", "import sys; sys.exit()")
    assert cause in cli("apply", name, status=status).stderr


def test_a_file_needs_no_database(cli):
    write("pack/code.py", "from . import peaks\nf = lambda *a: f'Peak= {peaks.hertz(*a)}'")
    write("pack/peaks.py", PEAK)
    [item] = cli.json("apply", "pack.code:f", "--file", sound("a.wav", 0.2, 300))
    assert (item["id"], item["fields"][0]["value"]) == ("a.wav", "300")
    assert "300" in cli("apply", "pack.code:f", "--file", "a.wav").stdout
    assert not Path("musicdb.sqlite").exists()


def test_an_interrupted_run_is_one_change_and_goes_on(tones, monkeypatch):
    monkeypatch.setattr(batch, "_SAVE_EVERY_S", 0)
    tones.apply(lambda samples, rate: "Peak= 1", save="m")
    calls = []

    def peak(samples, rate):
        calls.append(hertz(samples, rate))
        if len(calls) == 4:
            raise KeyboardInterrupt
        return f"Peak= {calls[-1]}"

    with pytest.raises(KeyboardInterrupt):
        tones.apply(peak, save="m")
    assert peaks(tones) == ALL[:3]
    tones.undo()
    assert peaks(tones) == [1] * 8
    [told] = tones.apply(peak, save="m").warnings
    assert "3 piece(s) from an earlier run" in told
    assert (peaks(tones), calls) == (ALL, ALL[:4] + ALL[3:])
    assert tones.apply(peak, "id=t1", rerun=True).warnings == []
    assert tones.apply(peak, "id=t2").warnings == []
    tones.undo()
    tones.redo()
    assert peaks(tones) == ALL


def test_an_edit_during_the_run_is_undone_apart(tones, monkeypatch):
    monkeypatch.setattr(batch, "_SAVE_EVERY_S", 0)
    tones.progress = lambda title, done, total: (
        title.startswith("Applying") and done == 3 and tones.set("id=t1", "Mood= calm")
    )
    tones.apply(script(""), save="m")
    tones.undo()
    assert (peaks(tones), tones.piece("t1").value("Mood")) == (ALL[:2], "calm")


def test_a_changed_file_rate_or_recording_is_not_taken_from_the_cache(tones):
    above = "import json\nSTEP = json.load(open('code/step.json'))"
    name = script("from late import more\nhz += more + STEP", above)

    def value(**options):
        found = tones.apply(name, "id=t1", **options)
        return int(found.items[0].value), bool(found.warnings)

    write("code/step.json", "0")
    write("code/late.py", "more = 1")
    assert [value(), value(), value(rate=8000)] == [(101, False), (101, True), (101, False)]
    write("code/late.py", "more = 2")
    assert value() == (102, False)
    write("code/peaks.py", PEAK.replace("return", "return 10 +"))
    assert value() == (112, False)
    write("code/step.json", "20")
    assert value() == (132, False)
    sound("m/t1.wav", 0.2, 1000)
    tones.import_files("m")
    assert value() == (1032, False)


def test_the_values_that_a_function_refers_to_count(tones, monkeypatch):
    from sklearn.dummy import DummyRegressor

    settings, weights, model = {"step": 0}, np.zeros(1), DummyRegressor().fit([[0]], [0])

    def peak(samples, rate, more=0):
        return Field("Peak", OFFSET + settings["step"] + weights[0] + model.predict([[0]]) + more)

    def value(function=peak):
        return tones.apply(function, "id=t1").items[0].value

    assert (value(), value(partial(peak, more=1)), value(partial(peak, more=2))) == ("0", "1", "2")
    settings["step"] = 1
    assert value() == "1"
    weights[0] = 1
    assert value() == "2"
    model.fit([[0]], [1])
    assert value() == "3"
    monkeypatch.setitem(globals(), "OFFSET", 1)
    assert value() == "4"


def test_a_lambda_goes_to_other_processes_unless_it_cannot(tones, monkeypatch):
    tones.jobs, lock = 2, threading.Lock()
    monkeypatch.setitem(globals(), "OFFSET", 1)
    found = tones.apply(lambda s, r: [f"Peak= {hertz(s, r) + OFFSET}", f"Process= {os.getpid()}"])
    assert [int(item.value) - 1 for item in found.items] == ALL
    assert str(os.getpid()) not in {item.fields[1].value for item in found.items}
    found = tones.apply(lambda s, r: lock and f"Peak= {hertz(s, r)}", save="m")
    assert "on one core" in found.warnings[0] and peaks(tones) == ALL


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_what_it_prints_stays_out_of_the_json_and_a_crash_costs_one_piece(tones, jobs):
    crash = "if hz == 700: os._exit(1)" if jobs == "2" else "assert hz != 700"
    above = "import argparse, ctypes\nargparse.ArgumentParser().parse_args()\nprint('loading')"
    name = script(f"print('python')\nctypes.CDLL(None).puts(b'native')\n{crash}", above)
    process = start(name, "--format", "json", "--jobs", jobs)
    out, told = process.communicate()
    assert [int(item["value"]) for item in json.loads(out)] == [*ALL[:6], 800]
    assert process.returncode == 1 and "Traceback" not in told
    assert all(word in told for word in ("loading", "python", "native", "t7: "))


@pytest.mark.parametrize("is_killed", [False, True])
def test_a_stopped_command_goes_on_and_leaves_no_process(tones, is_killed):
    name = script("if hz > 300 and os.path.exists('hold'): time.sleep(120)")
    write("hold", "")
    process = start(name, "--save", "m", "--jobs", "2")
    while not any(row["entries"] == 3 for row in tones.cached()):
        assert process.poll() is None
        time.sleep(0.05)
    workers = psutil.Process(process.pid).children()
    if is_killed:
        process.kill()
    else:
        os.killpg(process.pid, signal.SIGINT)
    assert "Traceback" not in process.communicate(timeout=60)[1]  # the workers hold its pipes
    assert workers and process.returncode in (130, -signal.SIGKILL)
    Path("hold").unlink()
    assert "3 piece(s) from an earlier run" in tones.apply(name, save="m").warnings[0]
    assert peaks(tones) == ALL
