"""Whole regions from the census: all of Leeds, and ten times the Isle of Wight's commuters."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.commutes import census
from benchmarks.measuring import Row, in_own_process
from benchmarks.pruning import RoundSample
from benchmarks.real_hour import Reference, median_run, real_hour, sampled

# A commuter's day, fixed here so that the figure does not move with the presets' values.
COMMUTERS_DAY = {
    "demand": {
        "participation": 0.1,
        "return_trips": True,
        "both_ways_share": 0.5,
        "announce_ahead_s": 1800,
        "early_s": 600,
        "patience_s": 0,
    },
    "behaviour": {
        "value_of_time_per_hour": 13.75,
        "wait_weight": 2,
        "walk_weight": 2,
        "reluctance": 0.2,
        "stranding_fear": 3,
        "mode_choice": True,
    },
    "matching": {"objective": "benefit", "interval_s": 1800},
}
EVERY, FULLER_PER_SIZE = 5, 100


def measure(data: Path, repeats: int, size: float) -> Iterator[Row]:
    yield in_own_process(leeds, data, size)
    yield from dense_island(data, size)


def dense_island(data: Path, size: float) -> Iterator[Row]:
    folder = data / "regions" / "isle-of-wight"
    island, dense = (
        sampled(census(folder, times=times, **COMMUTERS_DAY), size) for times in (1, 10)
    )
    reference, sample = Reference(island), RoundSample(EVERY)
    run, _ = reference.beside(dense, 1, sample.run)
    usual = median_run(reference.runs)
    yield Row(
        "The Isle of Wight's commuters, a tenth taking part",
        usual.cost,
        f"The simulation phase of their {usual.trips:,} trips takes {usual.simulation_s:.2f} s.",
    )
    yield Row(
        "Ten times as many",
        run.cost,
        f"It takes {run.simulation_s / usual.simulation_s:.0f} times as long. In "
        f"{len(sample.rounds)} of the rounds, at most "
        f"{sample.loss({'per_size': FULLER_PER_SIZE}):.2%} of the benefit is lost beside "
        f"`bids.per_size = {FULLER_PER_SIZE}`.",
    )


def leeds(data: Path, size: float) -> Row:
    everyone = sampled(census(data / "regions" / "leeds", demand={"return_trips": True}), size)
    run, ratio = Reference(real_hour(data, size)).beside(everyone, 1)
    return Row(
        f"All of Leeds's commuters, both ways and all taking part: {run.trips:,} trips",
        run.cost,
        f"A trip takes {ratio:.2f} times as long to simulate as one of the real hour.",
        is_headline=True,
    )
