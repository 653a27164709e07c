"""Demand that is longer, busier, thinner or more crowded than the real hour's."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.commutes import campus, shift
from benchmarks.measuring import Row, turns
from benchmarks.pruning import RoundSample
from benchmarks.real_hour import (
    Reference,
    like_the_real_hour,
    median_run,
    real_hour,
    sampled,
    timed_run,
)
from scenarios import Scenario

THIN_HOURS, FULLER_PER_SIZE = 48, 200


def measure(data: Path, repeats: int, size: float) -> Iterator[Row]:
    yield from thin(data, repeats, size)
    yield from crowds(data, size)
    yield from tenfold(data, size)


def thin(data: Path, repeats: int, size: float) -> Iterator[Row]:
    hours = max(1, round(THIN_HOURS * size))
    for rate in 20, 100:
        scenario = like_the_real_hour(data, trips=rate * hours, hours=hours)
        run = median_run([timed_run(scenario) for _ in turns(repeats)])
        finding = f"A round takes {1e3 * run.simulation_s / len(run.rounds):.2f} ms."
        yield Row(f"{rate} trips an hour for {hours} hours", run.cost, finding)


def crowds(data: Path, size: float) -> Iterator[Row]:
    delft = data / "roads/delft.graphml.gz"
    solo_cost = shift(delft, 5).run().trips["solo_cost"].mean()
    for people in 600, 20_000:
        run = timed_run(shift(delft, people := 5 * max(1, round(people * size / 5))))
        # Everyone's trip costs the same, and at best only the four in ten who drive pay for it.
        share = run.summary["savings"] / (0.6 * people * solo_cost)
        finding = (
            f"It saves {share:.2%} of the optimum, and a person takes {1e3 * run.trip_s:.2f} ms."
        )
        yield Row(f"A shift of {people:,} in Delft", run.cost, finding)

    in_delft = Scenario(
        roads=delft, trips=data / "commutes/delft_campus.csv", matching={"interval_s": 7 * 3600}
    )
    in_manhattan = campus(data / "roads/manhattan.graphml.gz", 1_500)
    for city, scenario in {"Delft": in_delft, "Manhattan": in_manhattan}.items():
        run = timed_run(sampled(scenario, size))
        proven = timed_run(sampled(scenario, size).changed({"matching.certify": True}))
        finding = (
            f"It saves {run.summary['savings']:,.0f}. To prove its `full_gap` of "
            f"{proven.summary['full_gap']:.2%} takes {proven.simulation_s / run.simulation_s:.1f} "
            "times as long."
        )
        yield Row(f"A campus of {run.trips:,} in {city}", run.cost, finding)


def tenfold(data: Path, size: float) -> Iterator[Row]:
    reference, sample = Reference(real_hour(data, size)), RoundSample(20)
    trips = 10 * reference.runs[0].trips
    run, ratio = reference.beside(like_the_real_hour(data, trips=trips, hours=10), 1)
    yield Row(
        "Ten hours at the real hour's rate", run.cost, f"A trip takes {ratio:.2f} times as long."
    )
    run, ratio = reference.beside(like_the_real_hour(data, trips=trips, hours=1), 1, sample.run)
    yield Row(
        "One hour at ten times its rate",
        run.cost,
        f"A trip takes {ratio:.2f} times as long. In {len(sample.rounds)} of the rounds, at most "
        f"{sample.loss({'per_size': FULLER_PER_SIZE}):.2%} of the savings are lost beside "
        f"`bids.per_size = {FULLER_PER_SIZE}`.",
    )
