"""What a user waits for at the command line, and what a second worker does for a study."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from benchmarks.measuring import Cost, Row, cost_of, median, turns

if TYPE_CHECKING:
    from scenarios import Study

ROOT = Path(__file__).parents[1]


def measure(data: Path, repeats: int, size: float) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        # A trial keeps the usual cache, since to compile takes as long for any input.
        folder, cache = Path(scratch), {"RIDEBID_CACHE": "cache"} if size == 1 else {}
        cost = median(command(folder, cache, "--help") for _ in turns(repeats))
        yield Row("`ridebid --help`", cost, f"It answers in {cost.wall_s:.1f} s.")
        cost = command(folder, cache, "run", "--out", "run")
        yield Row(
            "The first `ridebid run`, which compiles", cost, f"It ends in {cost.wall_s:.0f} s."
        )
        cost = command(folder, cache, "run", "--out", "run")
        timings = json.loads((folder / "run" / "summary.json").read_text())["timings"]
        yield Row("A later one", cost, f"It ends in {cost.wall_s:.1f} s. {shares(cost, timings)}")
    yield two_workers(data, size)


def command(folder: Path, cache: dict[str, str], *words: str) -> Cost:
    """Run this checkout's ``ridebid`` in `folder`. The cost is that of all its processes."""
    line, quiet = [sys.executable, "-m", "scenarios", *words], subprocess.DEVNULL
    env = os.environ | cache | {"PYTHONPATH": str(ROOT)}
    env.pop("PYTHONDONTWRITEBYTECODE", None)
    started_s = time.perf_counter()
    with subprocess.Popen(line, cwd=folder, env=env, stdout=quiet, stderr=quiet) as run:
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), line)
    wall_s = time.perf_counter() - started_s
    return Cost(usage.ru_utime + usage.ru_stime, wall_s, usage.ru_maxrss / 1024)


def shares(cost: Cost, timings: dict[str, float]) -> str:
    def share(*parts: str) -> float:
        return sum(timings[f"{part}_cpu_s"] for part in parts) / cost.cpu_s

    return (
        f"Of its CPU time, {share('compiling'):.0%} loads kernels, "
        f"{share('reading', 'routing'):.0%} reads and routes, and {share('simulation'):.0%} "
        "simulates. The rest is imports and output."
    )


def two_workers(data: Path, size: float) -> Row:
    """Each time from nothing: reading, starting the workers, the runs and the tables."""
    # Imported late, since a command's peak memory counts that of the process which starts it.
    from benchmarks.real_hour import real_hour
    from scenarios import Study

    amounts = {"policy.subsidy_per_passenger": [0.5, 1, 2]}
    study = Study(real_hour(data, size), grid=amounts, replications=2)
    study.baseline.changed({"trips.sample": 500}).run()  # compiles
    one, two = (study_cost(study, workers) for workers in (1, 2))
    finding = f"It takes {two.wall_s / one.wall_s:.0%} of the time that one worker needs."
    return Row("A study of 8 runs of the real hour, on two workers", two, finding)


def study_cost(study: "Study", workers: int) -> Cost:
    """The CPU time includes the workers'. The memory is that of the largest process."""

    def run() -> None:
        if len(failures := study.run(workers=workers).failures):
            raise RuntimeError(failures["error"][0])

    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    own = cost_of(run)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    workers_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    return Cost(own.cpu_s + workers_s, own.wall_s, max(own.peak_mb, after.ru_maxrss / 1024))
