"""Real processes: the same tables everywhere, whoever is killed on the way."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import psutil
import pytest

from bidgen import load_network
from scenarios import InputError, Study
from scenarios.studies.jobs import VERSIONS
from scenarios.studies.workers import NoWorkerWarning
from tests.scenarios.studies.small import PoolOfThisProcess, tables_in, town
from tests.support.cities import street

pytestmark = pytest.mark.slow

RUNS = 6
STUDY = """
replications = 3
[baseline]
roads = "roads.npz"
demand = {rate_per_hour = 300, hours = 0.2}
matching = {interval_s = 300, solver = "tripwire:solve"}
[variants.swarm]
matching.solver = "ccpso"
policy.subsidy_per_passenger = 1
"""
# It notes which process begins each of its runs. In the second it dies or hangs, if told to.
TRIPWIRE = """
import os, pathlib, signal, time

HERE = pathlib.Path({here!r})
rounds = []

def solve(auction, rng):
    rounds.append(auction)
    if len(rounds) == 1:
        with (HERE / "begun").open("a") as begun:
            print(os.getpid(), file=begun)
        if (HERE / "deadly").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        if len((HERE / "begun").read_text().split()) >= 2:
            try:
                order = (HERE / "order").rename(HERE / "obeyed").read_text()
            except FileNotFoundError:
                order = ""
            if order == "die":
                os.kill(os.getpid(), signal.SIGKILL)
            time.sleep(600 * (order == "hang"))
    return [rng.integers(auction.bid_cost.size)] if auction.bid_cost.size else []
"""


def lay_out(folder, monkeypatch):
    monkeypatch.chdir(folder)
    load_network(street(at_2=0.5)).save("roads.npz")
    Path("study.toml").write_text(STUDY)
    Path("tripwire.py").write_text(TRIPWIRE.format(here=str(folder)))


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        lay_out(tmp_path_factory.mktemp("undisturbed"), patch)
        PoolOfThisProcess().stand_in(patch)
        assert len(sweep("out").runs) == RUNS
        del sys.modules["tripwire"]
        return tables_in(Path("out"))


@pytest.fixture
def expected(undisturbed, tmp_path, monkeypatch):
    """The tables of an undisturbed study, whose files are then in the current folder."""
    lay_out(tmp_path, monkeypatch)
    yield undisturbed
    sys.modules.pop("tripwire", None)


def sweep(folder, **where):
    result = Study.load("study.toml").run(folder, report=False, **where)
    assert result.failures["error"].tolist() == []
    return result


def begun():
    return [int(pid) for pid in Path("begun").read_text().split()]


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def python(*arguments, cwd=None):
    with subprocess.Popen([sys.executable, *arguments], cwd=cwd) as process:
        try:
            yield process
        finally:
            process.kill()


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_on_one_worker_a_killed_study_keeps_its_runs_and_resumes(expected):
    Path("order").write_text("hang")
    command = "sweep study.toml --out out --workers 1 --no-report"
    with python("-c", "from scenarios.cli import main; main()", *command.split()) as study:
        wait_until(lambda: Path("obeyed").exists() or study.poll() is not None)
    wait_until(lambda: has_ended(begun()[-1]))
    assert len(list(Path("out/runs").iterdir())) == 2

    result = sweep("out", workers=1)
    assert (result.reused, len(begun())) == (2, 4)
    assert tables_in(Path("out")) == expected


def test_on_two_workers_one_may_be_killed(expected):
    Path("order").write_text("die")
    result = sweep("out", workers=2)
    assert tables_in(Path("out")) == expected
    assert len(begun()) == 4
    assert os.getpid() not in begun()
    assert "since their worker died: 1." in " ".join(result.notes)


def test_a_run_that_kills_every_local_worker_fails_and_the_rest_are_kept(expected):
    Path("deadly").touch()
    result = replace(Study.load("study.toml"), replications=1).run("out", workers=1, report=False)
    assert (len(begun()), len(result.runs)) == (2, 1)
    assert "died twice" in result.failures["error"].item()


@pytest.fixture
def dask(expected):
    """A scheduler's address, and a function that starts workers and waits until they are there."""
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    Path("elsewhere").mkdir()
    with ExitStack() as stack:
        cluster = stack.enter_context(
            distributed.LocalCluster(
                n_workers=0, scheduler_port=0, scheduler_kwargs={"dashboard": False}, **loopback
            )
        )
        address = cluster.scheduler_address
        options = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --no-nanny"
        command = "-m", "distributed.cli.dask_worker", address, "--nthreads=1", *options.split()

        def start(count):
            wanted = len(cluster.scheduler.workers) + count
            # Where they cannot import the solver.
            workers = [stack.enter_context(python(*command, cwd="elsewhere")) for _ in range(count)]
            wait_until(lambda: len(cluster.scheduler.workers) == wanted)
            return workers

        yield address, start


def test_on_dask_workers_may_be_killed_and_a_deadly_run_kills_two(expected, pool, ridebid, dask):
    address, start = dask
    workers = start(2)
    command = f"sweep study.toml --scheduler {address} --no-report --out"
    assert ridebid(*command.split(), "calm").code == 0
    assert tables_in(Path("calm")) == expected
    assert set(begun()) <= {worker.pid for worker in workers}

    Path("order").write_text("die")
    sweep("stormy", scheduler=address)
    assert tables_in(Path("stormy")) == expected
    assert sorted(worker.poll() is None for worker in workers) == [False, True]

    workers += start(2)
    Path("deadly").touch()
    said = ridebid(*command.split(), "lost", "--replications", "1")
    assert "died twice" in said.err
    assert sum(worker.poll() is None for worker in workers) == 1


def test_a_study_whose_workers_are_all_gone_says_so_and_goes_on(expected, dask, monkeypatch):
    address, start = dask
    monkeypatch.setattr("scenarios.studies.workers._RESTART_S", 0)
    said = []

    def replace_the_worker(message, category, *_):
        if category is NoWorkerWarning:
            said.append((str(message), first.wait()))
            start(1)

    (first,) = start(1)
    Path("order").write_text("die")
    monkeypatch.setattr("warnings.showwarning", replace_the_worker)
    sweep("out", scheduler=address)
    assert [(address in line, code) for line, code in said] == [(True, -9)]
    assert tables_in(Path("out")) == expected


def test_a_worker_with_other_libraries_names_them(dask, monkeypatch):
    address, start = dask
    start(1)
    monkeypatch.setitem(VERSIONS, "scipy", "0.1")
    error = Study(town(), replications=1).run(scheduler=address).failures["error"].item()
    assert error.startswith(f"The worker has scipy {version('scipy')}, not 0.1.")


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("scenarios.studies.workers._CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at '{address}'"):
            Study(town()).run(scheduler=address)
