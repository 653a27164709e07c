"""A staff list, as an employer has it."""

import numpy as np
import pandas as pd
import pytest

from bidgen import load_network
from matching import InputError
from scenarios.inputs import TripOptions, place_trips
from scenarios.inputs.staff import is_staff_list, read_staff, working_days
from tests.support.cities import KM, street

ROADS = load_network(street())
HEADER = "staff_id,home_node,work_node,shift_start,shift_end,days"


@pytest.fixture
def read(tmp_path):
    def staff(*lines, **options):
        (path := tmp_path / "staff.csv").write_text("\n".join(lines), "utf-8")
        table = place_trips(path, TripOptions(**options), ROADS)
        return read_staff(table) if is_staff_list(table) else table

    return staff


def reasons(table):
    return dict(zip(table.frame["id"], table.frame["skip_reason"], strict=True))


def nodes(table, end):
    return ROADS.node_ids[table.frame[end]].tolist()


@pytest.mark.parametrize(
    ("days", "texts"),
    {
        "MTWTF--": "Mon-Fri|mon – fri|Monday to Friday|M-F|weekdays|MTWTF|MTWRF|1111100|lun-ven",
        "M-W-F--": "Mon Wed Fri|fri,mon,wed|Mon-Wed-Fri|MWF|Mon/Wed/Fri|Mo. We. Fr.|MonWedFri",
        "-T-T---": "Tues & Thurs|TTh|tuesdays and thursdays|['Tue', 'Thu']",
        "M---FSS": "Fri-Mon|Mon; Fri-Sun|weekends, Mon, Fri",
        "MTWTFSS": "daily|Every day|7",
    }.items(),
)
def test_days_are_read_as_people_type_them(days, texts):
    among = sum(1 << day for day, letter in enumerate(days) if letter != "-")
    for text in texts.split("|"):
        assert working_days(text) == (among, among.bit_count()), text


@pytest.mark.parametrize("text", ["3", "3.0", "3 days", "3 days a week", "3/wk"])
def test_a_count_is_of_days_from_monday_to_friday(text):
    assert working_days(text) == (0b11111, 3)


def test_days_that_could_mean_two_things_are_not_guessed():
    for text in (
        "T",
        "M T F",
        "1-5",
        "1,3",
        "2.5",
        "8",
        "Mon-",
        "varies",
        "Mon except Tue",
        "Mon am",
    ):
        assert working_days(text) is None, text


def test_every_row_that_cannot_be_used_has_its_reason(read):
    table = read(
        HEADER + ",has_car,willing",
        "night,0,10,21:00,07:30,Sun,Y,yes",
        "a,1,10,soon,17:00,Mon,yes,yes",
        "b,1,10,09:00,late,Mon,yes,yes",
        "c,1,10,09:00,,Mon,yes,yes",
        "d,1,10,09:00,17:00,varies,yes,yes",
        "e,1,10,09:00,17:00,,yes,yes",
        "f,1,10,09:00,17:00,Mon,maybe,yes",
        "g,1,10,08:00,08:00,Mon Tue,yes,yes",
        "night,0,10,08:00,16:00,Mon,yes,yes",
        "night,0,10,2:00 pm,10:00 pm,Tue,no,",
    )
    clash = "two shifts in one day, or under two hours apart"
    assert reasons(table) == {
        "night": "",
        "a": "unreadable shift_start",
        "b": "unreadable shift_end",
        "c": "no end of shift",
        "d": "unreadable days",
        "e": "no working days",
        "f": "neither yes nor no under has_car",
        "g": clash,
        "night#2": clash,
        "night#3": "",
    }
    kept = table.frame[table.frame["skip_reason"] == ""]
    assert (kept[["arrive_by_s", "return_s"]] / 3600).to_numpy().tolist() == [[21, 31.5], [14, 22]]
    assert kept["person"].tolist() == ["night", "night"]
    assert kept["willing"].tolist() == [True, False]
    assert kept["usual_mode"].tolist() == ["car_driver", "other"]
    assert any("'d', with 'varies'" in note for note in table.notes)
    assert any("rows are skipped" in warning for warning in table.warnings)


def test_a_list_with_no_usable_row_is_refused_with_the_cause(read):
    with pytest.raises(InputError, match=r"unreadable days: 'a', with '1-5'.*Mon-Fri"):
        read(HEADER, "a,1,10,09:00,17:00,1-5")


def test_hours_are_not_taken_for_seconds(read):
    with pytest.raises(InputError, match=r"under a quarter of an hour.*07:30"):
        read(HEADER, "a,1,10,9,17,Mon")
    assert read(HEADER, "a,1,10,9,17,Mon", time_unit="hours").frame["return_s"].item() == 17 * 3600


def test_five_for_five_in_the_afternoon_is_warned_of(read):
    assert "over 16 hours" in read(HEADER, "a,1,10,9:00,5:00,Mon").warnings[0]


def test_sites_are_in_the_file_or_in_the_settings(read):
    header, rows = "Employee ID;Home node;Site;Start;Finish;Rota", ";09:00;17:00;Mon-Fri"
    lines = header, "a;0;north" + rows, "b;1;South" + rows, "c;2;East" + rows
    with pytest.raises(InputError, match=r"(?s)trips\.sites.*South"):
        read(*lines)
    table = read(*lines, sites={"North": (0, 10 * KM), "South": (0, 5 * KM)})
    assert nodes(table, "destination")[:2] == [10, 5]
    assert reasons(table) == {"a": "", "b": "", "c": "site not in trips.sites"}

    only = read("id,home_node,shift_start,shift_end", "a,0,09:00,17:00", sites=[0, 7 * KM])
    assert (nodes(only, "destination"), *only.frame["destination_zone"]) == ([7], "Workplace")
    both = read(HEADER, "a,0,9,09:00,17:00,Mon", sites=[0, 7 * KM])
    assert nodes(both, "destination") == [9]
    assert any("trips.sites serves only" in note for note in both.notes)
    unnamed = read(HEADER, *(f"{n},0,{9 + (n > 0)},09:00,17:00,Mon" for n in range(3)))
    assert unnamed.frame["destination_zone"].tolist() == ["Site 2", "Site 1", "Site 1"]


def test_postcodes_stand_at_their_points(read, tmp_path):
    points = {"Postcode": ["PO1 1AA", "PO1 2BB"], "Latitude": 0.4 * KM, "Longitude": [KM, 4 * KM]}
    pd.DataFrame(points).to_csv(tmp_path / "postcodes.csv", index=False)
    rows = (f"{code},10,09:00,17:00,3" for code in ("po11aa", "PO1 2BB", "PO1 1AA", "XX9 9XX"))
    table = read(
        "postcode,work_node,shift_start,shift_end,days", *rows, zones=tmp_path / "postcodes.csv"
    )
    assert nodes(table, "origin")[:3] == [1, 4, 1]
    assert table.frame["skip_reason"].tolist() == ["", "", "", "unknown zone"]


def test_a_sample_keeps_a_persons_rows_together(read):
    rows = [f"p{n},1,10,09:00,17:00,{day}" for n in range(40) for day in ("Mon", "Tue")]
    assert set(read(HEADER, *rows, sample=0.5).frame["person"].value_counts()) == {2}


def test_a_list_with_departures_stays_a_list_of_trips_unless_its_days_are_named(read):
    lines = HEADER + ",departure", "a,1,10,09:00,17:00,Mon Tue,08:15"
    trips = read(*lines)
    assert not is_staff_list(trips)
    assert "To simulate a week" in trips.warnings[0]
    week = read(*lines, columns={"days": "days"}).frame
    assert np.array_equal(week[["departure_s", "latest_arrival_s", "days"]], [[29700, 32400, 3]])
