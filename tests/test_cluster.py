"""A real Dask scheduler and two workers on loopback, against the same work done locally."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from distributed import Client

import musicdb
from builders import extract, files, sound, swap, write
from musicdb.errors import AudioError
from musicdb.features.embedding import embedding_set
from musicdb.features.extract import Clip, describe_files
from musicdb.workers.cluster import Cluster, _View
from musicdb.workers.parallel import run_tasks
from networks import network, spectrogram_network, tagging_network

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Dask:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, *args):
        settings = {
            "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1",
            "DASK_TEMPORARY_DIRECTORY": str(self.folder),
        }
        self.processes.append(
            subprocess.Popen(
                [sys.executable, "-m", "dask", *args, *LOOPBACK],
                cwd=self.folder,
                env=os.environ | settings,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        )

    def start_scheduler(self):
        file = self.folder / "scheduler.json"
        self.start("scheduler", "--port", "0", "--scheduler-file", file)
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert self.processes[0].poll() is None
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]

    def client(self):
        return Client(self.address, set_as_default=False)


@contextmanager
def running(folder, workers):
    dask = Dask(folder)
    try:
        dask.start_scheduler()
        for _ in range(workers):
            dask.start("worker", dask.address, "--nthreads", "1")
        if workers:
            with dask.client() as client:
                client.wait_for_workers(workers, timeout=120)
        yield dask
    finally:
        for process in dask.processes:
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with running(tmp_path_factory.mktemp("dask"), 2) as started:
        yield started


@pytest.fixture
def pieces(cli):
    for n in range(4):
        sound(f"audio/p{n}.wav", 3, pitch=200 + 900 * (n % 2), seed=n)
        write(
            f"audio/p{n}.ann",
            f"Artist= Act {n}\nGenre= {'classical' if n % 2 else 'rock/pop'}\n"
            "InstrumentRep= vocals; piano @ 0 - 1.5\nInstrumentRep= piano; bass @ 1.5 - 3\n",
        )
    cli("import", "audio")
    return cli


def one_line(cli, address, *args):
    [line] = cli(*(args or ["duplicates"]), "--scheduler", address, status=1).stderr.splitlines()
    return line


def forget():
    [cache] = Path().rglob("*cache*")
    cache.unlink()


def test_the_longest_prefix_of_whole_components_is_mapped(work):
    (work / "link").symlink_to(work / "real")
    locate = _View.of({"/a": "/x", "/a/b/": "/y", "link": "/z"}).locate
    given = ["/a/1", "/a/b/1", "/a/bc", "/ab/1", "link/1", "real/1", "other/../real/1", "1"]
    wanted = ["/x/1", "/y/1", "/x/bc", "/ab/1", "/z/1", "/z/1", "/z/1", str(work / "1")]
    assert [str(locate(Path(path))) for path in given] == wanted


def test_commands_give_the_same_results_and_decode_nothing_here(pieces, dask, monkeypatch):
    model = ["--embedding", network("e.onnx", ["n", 187, 96])]
    pieces("train", "genre", "--target", "Genre", "--features", "timbre", *model)
    pieces("train", "voice", "--target", "InstrumentRep=vocals", "--features", "timbre", *model)
    for n in range(4):
        name = "violin" if n % 2 else "tuba"
        with open(f"audio/p{n}.ann", "a") as file:
            file.write(f"Instruments= {name}\n")
    pieces("import", "audio")
    pieces("train", "tags", "--target", "Instruments", "--features", "timbre", *model)
    pieces("train", "notes", "--target", "Instruments", "--recipe", "jiang-cascade")
    sound("audio/copy.flac", 3, pitch=200, seed=0)
    pieces("import", "audio")
    commands = [
        ["features", *model],
        ["duplicates"],
        ["onsets"],
        ["suggest"],
        ["suggest", "--tagger", tagging_network("t.onnx", {137: 3, 153: 2})],
        ["predict", "genre", "--window", 1],
        ["predict", "genre", "--file", "audio/p1.wav"],
        ["predict", "voice"],
        ["predict", "tags"],
        ["predict", "notes"],
        ["predict", "drums-periodicity"],
    ]
    export = ["export", "--auto", "--length", 1, "--folders", "Genre", "--out"]
    local = [pieces.json(*command) for command in commands]
    pieces(*export, "local")
    forget()
    monkeypatch.setattr("musicdb.audio.decode._resampled_mono", None)
    monkeypatch.setattr("musicdb.audio.encode.write", None)
    monkeypatch.setattr("musicdb.workers.cluster._INLINE_BYTES", 2000)
    monkeypatch.setenv("MUSICDB_SCHEDULER", dask.address)
    assert [pieces.json(*command) for command in commands] == local
    pieces(*export, "remote")
    assert files("remote") == files("local") and len(files("local")) == 7
    assert not list(Path("remote").glob(".*"))


def test_workers_use_mapped_paths_and_reports_have_the_callers(pieces, dask, work):
    """The workers' folder holds the real files, and the caller's holds decoys."""
    model = network("audio/e.onnx", ["n", 187, 96])
    pieces("export", "--whole", "--out", "local")
    Path("audio").rename("there")
    for file in Path("there").iterdir():
        write(f"audio/{file.name}", b"decoy")
    network(model, ["n", 187, 96], seed=1)
    write("there/p3.wav", b"broken")
    Path("out").mkdir()
    Path("mount").symlink_to("out")
    path_map = {"audio": str(work / "there"), "out": str(work / "mount")}
    with musicdb.open("musicdb.sqlite", scheduler=dask.address, path_map=path_map) as collection:
        table = collection.features("id=p0", embedding=model)
        report = collection.export("", out="out", during="")

    [wanted] = extract(
        [Clip(Path("there/p0.wav"))], embedding_set(work / "there/e.onnx"), cache=None
    )
    assert np.array_equal(table.values[0, -len(wanted) :], wanted)
    assert [excerpt.file for excerpt in report.excerpts] == sorted(Path("out").glob("*.wav"))
    assert files("out")["p0_0-3.wav"] == files("local")["p0_0-3.wav"]
    [problem] = report.problems
    assert problem.cause.startswith(f"{work}/audio/p3.wav: ") and "there" not in problem.cause


def test_workers_check_the_files_that_they_see(pieces, dask, work):
    shutil.copytree("audio", "there")
    swap("there/p0.wav", "there/p1.wav")
    path_map = {"audio": str(work / "there")}
    with musicdb.open("musicdb.sqlite", scheduler=dask.address, path_map=path_map) as collection:
        report = collection.export("id=p0 or id=p2", out="out", during="")
    assert [excerpt.id for excerpt in report.excerpts] == ["p2"]
    assert "import its folder again" in report.problems[0].cause


@pytest.mark.parametrize(
    ("hidden", "command"),
    [
        ("audio", ["onsets"]),
        ("out", ["export", "--whole", "--out", "out"]),
        ("e.onnx", ["features", "--embedding", "e.onnx"]),
        ("at.onnx.data", ["features", "--embedding", "at.onnx"]),
    ],
)
def test_a_file_that_workers_cannot_see_names_the_option(pieces, dask, work, hidden, command):
    network("e.onnx", ["n", 187, 96])
    spectrogram_network("at.onnx")
    (work / "own").mkdir()
    there = work / "own" / ("" if hidden == "out" else "none")
    line = one_line(pieces, dask.address, *command, "--path-map", f"{hidden}={there}")
    assert "cannot see" in line and hidden in line and "--path-map" in line
    assert files("own") == {}


def test_an_interrupted_run_has_submitted_little_and_resumes(dask, work):
    paths = [work / f"{n}.txt" for n in range(20)]
    for path in paths:
        write(path, path.name)

    def describe(path):
        (work / f"{path.stem}.seen").touch()
        return np.array([int(path.stem)], np.float32)

    run = partial(describe_files, paths, describe, "n", 1, "", cache=work / "cache")
    results = run(jobs=Cluster(dask.address))
    assert [next(results)[0] for _ in range(5)] == list(range(5))
    results.close()
    assert 5 <= len(list(work.glob("*.seen"))) <= 5 + 8
    for n in range(5):
        (work / f"{n}.seen").unlink()
    assert [value[0] for _, value in run(jobs=Cluster(dask.address))] == list(range(20))
    assert {int(file.stem) for file in work.glob("*.seen")} == set(range(5, 20))


def test_training_stays_here():
    cluster = Cluster("never used", jobs=1)
    assert list(run_tasks(lambda _: os.getpid(), [0], "", jobs=cluster)) == [os.getpid()]


def test_a_worker_with_another_musicdb_or_none(pieces, dask, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(musicdb.workers.cluster, "__version__", "0.0.1")
        assert "install musicdb 0.0.1" in one_line(pieces, dask.address)
    with dask.client() as client:
        client.run(exec, "import sys, musicdb; sys.modules.update(musicdb=None, kept=musicdb)", {})
        try:
            assert "cannot import musicdb" in one_line(pieces, dask.address)
        finally:
            client.run(exec, "import sys; sys.modules['musicdb'] = sys.modules.pop('kept')", {})


def test_a_worker_killed_during_a_run_costs_only_time(dask, work):
    clips = [Clip(sound(work / f"{n}.wav", seed=n)) for n in range(24)]
    with dask.client() as client:
        client.wait_for_workers(2, timeout=120)
        alive = list(client.run(os.getpid).values())

    def progress(title, done, total):
        if (title, done) == ("Extracting features", 3):
            os.kill(alive.pop(), signal.SIGKILL)

    remote = extract(clips, "timbre", cache=None, jobs=Cluster(dask.address), progress=progress)
    assert len(alive) == 1 and np.array_equal(remote, extract(clips, "timbre", cache=None))


def test_a_task_that_kills_workers_fails_alone(dask):
    def double(number):
        return os._exit(1) if number == 1 else 2 * number

    results = list(run_tasks(double, range(6), "", jobs=Cluster(dask.address), remote=True))
    failure = results.pop(1)
    assert isinstance(failure, AudioError) and "killed several workers" in str(failure)
    assert results == [0, 4, 6, 8, 10]


def command(*args):
    """In a process of its own, where any log would show."""
    code = "import musicdb.cli, musicdb.workers.cluster as c; c._CONNECT_S = 2; musicdb.cli.main()"
    return subprocess.Popen([sys.executable, "-c", code, *args], stderr=subprocess.PIPE, text=True)


def test_an_unreachable_scheduler(pieces):
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{bound.getsockname()[1]}"
        process = command("duplicates", "--scheduler", address)
        assert process.communicate()[1] == f"error: no Dask scheduler answers at {address}\n"
    assert process.returncode == 1


def test_a_scheduler_without_workers_and_one_that_goes_away(pieces, tmp_path_factory, monkeypatch):
    monkeypatch.setattr("musicdb.workers.cluster._CONNECT_S", 2)
    with running(tmp_path_factory.mktemp("dask"), 0) as dask:
        assert one_line(pieces, dask.address).endswith("has no workers")
        dask.start("worker", dask.address, "--nthreads", "1", "--no-nanny")
        with dask.client() as client:
            client.wait_for_workers(1, timeout=120)
            stall = "lambda *_: (open('begun', 'w').close(), __import__('time').sleep(600))"
            client.run(exec, f"import musicdb.workers.cluster as c; c.serve = {stall}", {})
        process = command("duplicates", "--scheduler", dask.address)
        while not (dask.folder / "begun").exists():
            assert process.poll() is None
            time.sleep(0.05)
        dask.processes[0].kill()
        [line] = process.communicate()[1].splitlines()
    assert "has gone away" in line and process.returncode == 1


def test_a_missing_extra_and_wrong_options(pieces, monkeypatch):
    wrong = ["duplicates", "--scheduler", "nonsense://"]
    assert "such as tcp://" in pieces(*wrong, status=2).stderr
    assert "absolute" in pieces(*wrong, "--path-map", "a=b", status=2).stderr
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install '.[cluster]'" in one_line(pieces, "nonsense://")


def test_a_function_runs_on_the_workers_in_its_latest_version(dask, pieces):
    write("code/mine.py", "import os, step\nf = lambda s, r: f'Said= {step.n} {os.getpid()}'")
    for number in "12":
        write("code/step.py", f"n = {number}")
        items = pieces.json("apply", "code/mine.py:f", "--scheduler", dask.address)
        said, processes = zip(*(item["value"].split() for item in items), strict=True)
        assert said == (number,) * 4 and str(os.getpid()) not in processes
    with musicdb.open(scheduler=dask.address) as collection:
        found = collection.apply(lambda samples, rate: f"Seconds= {len(samples) // rate}")
    assert [item.value for item in found.items] == ["3"] * 4
