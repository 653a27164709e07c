"""A run's cars as a matrix by occupancy."""

import networkx as nx
import pandas as pd
import pytest

from matching import InputError
from scenarios import Result, Scenario
from scenarios.runs.vehicle_trips import export_vehicle_trips, vehicle_trips
from tests.support.cities import EIGHT, scenario, street

pytestmark = pytest.mark.slow


def test_cars_by_occupancy(tmp_path):
    roads = nx.MultiDiGraph(crs="EPSG:4326")
    roads.add_nodes_from((node, {"y": 52.0, "x": 4 + node / 50}) for node in range(2))
    roads.add_edges_from([(0, 1), (1, 0)], length=1400.0, highway="primary")
    people = [("driver", "07:10", 0), *[("passenger", "07:10", 0)] * 2]
    people += [("driver", "08:10", 1), ("passenger", "08:10", 1), ("driver", "09:10", 0)]
    trips = pd.DataFrame(people, columns=["role", "departure", "origin"])
    Scenario(roads=roads, trips=trips.assign(destination=1 - trips["origin"])).run().save(
        tmp_path / "run", report=False
    )
    result, zones = Result.load(tmp_path / "run"), tmp_path / "zones.csv"
    with pytest.raises(InputError, match="no zones"):
        export_vehicle_trips(result, tmp_path / "cars.csv")
    zones.write_text("zone,lat,lon\n20,52,4\n3,52,4.02\n100,52,4.04\n")
    assert export_vehicle_trips(result, tmp_path / "cars.csv", zones).read_text().split() == [
        "origin,destination,hour,occupancy_1,occupancy_2,occupancy_3plus,without_sharing",
        "20,3,7,0,0,1,3",
        "20,3,9,1,0,0,1",
        "3,20,8,0,1,0,2",
    ]
    openmatrix = pytest.importorskip("openmatrix")
    with openmatrix.open_file(str(export_vehicle_trips(result, tmp_path / "c.omx", zones))) as file:
        assert list(file.map_entries("zone")) == [3, 20, 100]
        assert file["without_sharing"][:].tolist() == [[0, 2, 0], [4, 0, 0], [0, 0, 0]]
        assert file["occupancy_2_h08"][0, 1] == file["occupancy_2"][:].sum() == 1


def test_an_informal_carpool_has_two_aboard_and_an_early_start_moves_no_car():
    ends = {"origin_node": 0, "destination_node": 10, "origin_zone": "a", "destination_zone": "b"}
    trips = [
        {"departure": EIGHT + 60, "usual_mode": m, **ends} for m in ("car_driver", "car_passenger")
    ]
    result = scenario(street(), trips, demand={"participation": 0, "early_s": 600}).run()
    assert vehicle_trips(result).to_numpy().tolist() == [["a", "b", 8, 0, 1, 0, 1]]
