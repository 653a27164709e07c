"""The commuters of the benchmarks: a campus, a shift, a hospital and a census's regions."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bidgen import load_network
from scenarios import Scenario

_EIGHT_S, _HOUR_S = 8 * 3600, 3600


def campus(roads: Path, people: int, seed: int = 0, *, homes: int | None = None) -> Scenario:
    """Homes at random nodes, one workplace and two times. Four in ten drive, in one round."""
    random, nodes = np.random.default_rng(seed), load_network(roads).node_ids
    work, *others = random.permutation(nodes)
    trips = pd.DataFrame({"origin_node": random.choice(others[:homes], people)})
    trips["destination_node"], trips["announced"] = work, _EIGHT_S - _HOUR_S
    trips["departure"] = _EIGHT_S + random.choice([0, 900 * (homes != 1)], people)
    trips["role"] = np.where(random.permutation(people) < 0.4 * people, "driver", "passenger")
    matching = {"interval_s": _EIGHT_S - _HOUR_S}
    return Scenario(roads=roads, trips={"file": trips, "time_unit": "seconds"}, matching=matching)


def shift(roads: Path, people: int, seed: int = 0) -> Scenario:
    """Everyone has the same home and time, so at best every passenger rides."""
    return campus(roads, people, seed, homes=1)


def census(folder: Path, *, times: float = 1, **settings: Any) -> Scenario:
    """A region's flows from the census, each multiplied by `times`, on its own roads."""
    flows: Path | pd.DataFrame = folder / "flows.csv"
    if times != 1:
        flows = pd.read_csv(flows)
        counts = flows.select_dtypes("number").columns
        flows[counts] = (flows[counts] * times).round().astype(int)
    trips = {"file": flows, "zones": folder / "zones.geojson"}
    return Scenario(roads=next(folder.glob("*roads.*")), trips=trips, **settings)


def hospital_staff(data: Path, size: float = 1) -> pd.DataFrame:
    staff = pd.read_csv(data / "commutes" / "hospital_staff.csv")
    return staff.head(max(100, round(size * len(staff))))


def hospital(data: Path, staff: pd.DataFrame, **settings: Any) -> Scenario:
    """A made-up hospital's staff, on the Isle of Wight's roads."""
    roads = data / "regions" / "isle-of-wight" / "roads.osm.pbf"
    return Scenario(roads={"file": roads, "snap_m": 1000}, trips=staff, **settings)
