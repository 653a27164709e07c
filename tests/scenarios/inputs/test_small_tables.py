"""Tables other than the trips': each has its own options, and its messages name them."""

import pytest

from matching import InputError
from scenarios import Scenario
from scenarios.inputs.counts import read_counts
from scenarios.inputs.notes import Notes
from scenarios.inputs.small_tables import Column, read_matrix, read_table
from scenarios.runs.inputs import background_of

LOTS = {"name": Column(), "lat": Column(number=True), "spaces": Column("bays", number=True)}


def test_a_table_among_titles_totals_and_footnotes(saved):
    path = saved(
        "Car parks\n\nName;Lat;Bays;Staff\n"
        "A;52,001;1.200;7\nB;52,002;;3\nTotal;;1.200\n\nSource: us\n"
    )
    notes = Notes()
    rows = read_table(path, LOTS, None, notes, setting="rides.lots")
    assert rows.fillna(0).to_numpy().tolist() == [["A", 52.001, 1200], ["B", 52.002, 0]]
    (warning,) = notes.warnings()
    assert warning.endswith('under [rides.lots_options]:\n    ignore = ["Staff"]')


def test_a_question_names_the_tables_own_options(saved):
    path = saved("name,lat,Plätze,open\nA,52,3,yes\nB,53,4,no", "trips.rows.csv")
    with pytest.raises(InputError, match=r"trips\.rows\.csv.*rides\.lots_options\.columns"):
        read_table(path, LOTS, None, Notes(), setting="rides.lots")
    options = {"columns": {"spaces": "Plätze"}, "rows": {"open": "yes"}, "scale": 10}
    rows = read_table(path, LOTS, options, Notes(), setting="rides.lots")
    assert rows.to_numpy().tolist() == [["A", 52, 30]]
    with pytest.raises(InputError, match="no option colums"):
        read_table(path, LOTS, {"colums": {}}, Notes(), setting="rides.lots")


@pytest.mark.parametrize(
    "content",
    [
        "o,d,car,truck,km\n1,2,3.5,1,9\n2,1,4,0,8",
        "o,d,class,trips\n1,2,car,3.5\n1,2,truck,1\n2,1,car,4\nTotal,,car,7.5",
        "o,d,year,car,truck\n1,2,2020,3.5,1\n2,1,2020,4,0\n2,1,2010,9,9",
        "car\n,1,2\n1,0,3.5\n2,4,0\n\ntruck\n,1,2\n1,0,1\n2,0,0\n",
    ],
)
def test_a_matrix_of_vehicle_classes(saved, content):
    cells = read_matrix(saved(content), None, Notes(), setting="trips", counts=True).cells
    cells = cells[cells["origin"] != cells["destination"]]
    assert cells.columns.tolist() == ["origin", "destination", "car", "truck"]
    assert cells.to_numpy().tolist() == [["1", "2", 3.5, 1], ["2", "1", 4, 0]]


def test_a_list_of_trips_is_no_matrix(saved):
    with pytest.raises(InputError, match="no origins, destinations and numbers"):
        read_matrix(
            saved("o,d,time,seats\n1,2,8:00,3"), None, Notes(), setting="trips", counts=True
        )


def counted(saved, town, names, rows, options=None):
    notes = Notes()
    path = saved(f"lat,lon,{names}\n" + "".join(f"52.0,4.0005,{row}\n" for row in rows))
    return read_counts(path, town, 0.1, notes, options)["counted"].tolist(), notes.warnings()


@pytest.mark.parametrize(
    ("names", "rows"),
    [
        (
            "hour,direction,cars,all_motor_vehicles",
            ["7,N,1,90", "8,N,1,200", "7,S,1,150", "8,S,1,100"],
        ),
        ("hour,direction,volume", ["8,N,200", "8,S,100", "8,Both,300", "9,Both,10"]),
        ("id,date,hour,count", ["a,2024-03-14,8,200", "a,2024-03-15,8,400", "a,2024-03-15,9,250"]),
        ("time,count", ["07:45,100", "08:00,100", "08:15,100", "08:30,50", "08:45,50"]),
        ("timestamp,count", ["2024-03-14 08:00,200", "2024-03-15 08:00,400"]),
        ("id,year,hour,count", ["a,2019,8,900", "a,2023,8,300"]),
        ("year,aadt", ["2019,9000", "2023,3000"]),
    ],
)
def test_counts_give_a_places_busiest_hour(saved, town, names, rows):
    assert counted(saved, town, names, rows) == ([300], ())


def test_counts_by_kind_of_vehicle_are_not_added_in_silence(saved, town):
    names, rows = "hour,kind,count", ["8,car,250", "8,lorry,50", "8,all,300"]
    assert "traffic.counts_options.rows" in counted(saved, town, names, rows)[1][0]
    assert counted(saved, town, names, rows, {"rows": {"kind": "all"}}) == ([300], ())


def other_traffic(town, path, **options):
    traffic = {"feedback": True, "other_trips": path, "other_trips_options": options}
    background, notes = background_of(Scenario(roads=town, traffic=traffic), town, None)
    return background.other_trips, notes.warnings()


def test_other_traffic_has_options_of_its_own(saved, town):
    path = saved("Von,Nach,Kfz\n100,155,7\n155,100,5")
    with pytest.raises(InputError, match=r"under \[traffic\.other_trips_options\]") as asked:
        other_traffic(town, path)
    assert "trips.columns" not in str(asked.value)
    columns = {"origin_node": "Von", "destination_node": "Nach", "trips": "Kfz"}
    trips, warnings = other_traffic(town, path, columns=columns, scale=2)
    assert (len(trips), warnings) == (24, ())


def test_a_days_other_traffic_is_not_loaded_in_one_hour(saved, town):
    path = saved("$O;D3\n0.00 24.00\n1.00\n1 1 480\n", "day.mtx")
    zones = saved('zone,wkt\n1,"POLYGON ((3 51, 5 51, 5 53, 3 53, 3 51))"', "zones.csv")
    trips, warnings = other_traffic(town, path, zones=zones)
    assert (len(trips), trips["departure_s"].isna().all()) == (20, True)
    assert "traffic.other_trips_options.profile" in warnings[0]
    trips, warnings = other_traffic(town, path, zones=zones, profile={8: 1, 17: 1})
    assert (len(trips), set(trips["departure_s"] // 3600), warnings) == (480, {8, 17}, ())


def test_a_skim_may_say_that_there_is_no_path(saved):
    cells = read_matrix(saved(",a,b\na,0,inf\nb,7,0"), None, Notes(), setting="trips.x").cells
    assert sorted(cells["trips"]) == [0, 0, 7, float("inf")]


def test_a_count_of_three_hours_is_not_one_hours(saved, town):
    counts, (warning,) = counted(saved, town, "time,count", ["07:00-10:00,900", "22-6,1600"])
    assert (counts, "mean hour" in warning) == ([300], True)


def test_directions_with_counters_of_their_own_are_added(saved, town):
    names, rows = "id,direction,hour,count", ["a,E,8,200", "a,E,17,50", "b,W,8,100", "b,W,17,210"]
    assert counted(saved, town, names, rows) == ([300], ())
    assert "Only one direction" in counted(saved, town, names, rows[:2])[1][0]


def test_counts_with_no_id_go_by_their_place(saved, town):
    rows = ",52,4.0005,E,300", ",52,4.0005,W,100", ",52.003,4.0025,E,30", ",52.003,4.0025,W,10"
    path = saved("\n".join(["id,lat,lon,direction,vehicles_per_hour", *rows]))
    assert read_counts(path, town, 0.1, Notes())["counted"].tolist() == [400, 40]


def test_a_matrix_names_the_cells_that_it_cannot_use(saved):
    path, notes = saved("o,d,trips\n1,2,5\n,3,700\n2,1,<5\n"), Notes()
    read_matrix(path, None, notes, setting="trips", counts=True)
    assert notes.warnings()[0].endswith("no destination are left out: 2.")
    assert "withheld number as none: 1 row (row 3: '<5')" in notes.lines()[0]
