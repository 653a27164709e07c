import io

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from matching import InputError
from scenarios.inputs import TripOptions, read_trips

LONG = "origin,destination,trips\n1,1,2\n1,2,300\n2,1,100\n2,2,0\n"
PROFILE = {7: 1, 8: 3}


def flows(table):
    return table.frame.value_counts(["origin_zone", "destination_zone"]).to_dict()


def test_a_matrix_gives_its_trips_in_the_profiles_hours(read):
    table = read(LONG, profile=PROFILE)
    assert flows(table) == {("1", "1"): 2, ("1", "2"): 300, ("2", "1"): 100}
    hours, within_s = divmod(table.frame["departure_s"], 3600)
    shares = hours.value_counts(normalize=True).to_dict()
    assert shares == pytest.approx({7: 0.25, 8: 0.75}, abs=0.07)
    assert within_s.mean() == pytest.approx(1800, abs=160)
    assert not table.frame.equals(read(LONG, seed=1, profile=PROFILE).frame)


@pytest.mark.parametrize(
    "content",
    [
        "From;To;Flow\n2;1;100,0\n1;2;300\n1;1;2\n",
        ",1,2\n1,2,300\n2,100,\n",
        "Morning peak\n\norigin,2,1,Total\n2,-,100,100\n1,300,2,302\nTotal,300,102,402\n",
    ],
)
def test_other_forms_and_orders_give_the_same_trips(read, content):
    assert_frame_equal(read(content, profile=PROFILE).frame, read(LONG, profile=PROFILE).frame)


def test_an_unclear_date_in_a_matrixs_span(read):
    with pytest.raises(InputError, match=r"trips\.date_order"):
        read(LONG, profile=PROFILE, start="03/04/2024")


def test_a_pivoted_dataframe(read):
    square = pd.read_csv(io.StringIO(LONG)).pivot_table("trips", "origin", "destination")
    expected = read(LONG, profile=PROFILE).frame
    for frame in (square, square.rename_axis(index=None, columns=None)):
        assert_frame_equal(read_trips(frame, TripOptions(profile=PROFILE)).frame, expected)


def test_small_fractions_keep_their_total(read):
    content = "o,d,trips\n" + "".join(f"a,z{zone},0.25\n" for zone in range(400))
    counts = flows(read(content, profile=PROFILE))
    assert list(counts.values()) == [1] * 100


def test_a_matrix_with_times_of_its_own(read):
    trips = read("o,d,hour,trips,role\na,b,7,2,driver\nb,a,17:00,1,rider").frame
    assert sorted(zip(trips["departure_s"] // 3600, trips["role"], strict=True)) == [
        (7, "driver"),
        (7, "driver"),
        (17, "passenger"),
    ]
    assert read("o,d,departure,trips\na,b,07:15,2").frame["departure_s"].tolist() == [26_100] * 2


def test_a_count_beside_a_departure_does_not_multiply_trips(read):
    assert len(read("origin,destination,departure,count\n1,2,07:15,2").frame) == 1


def test_span_and_sample_apply_to_a_matrix(read):
    trips = read(LONG, profile=PROFILE, start="08:00", sample=50).frame
    assert (trips["departure_s"] // 3600).tolist() == [8] * 50


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LONG, r"Set trips\.profile"),
        (LONG.replace("300", "-3"), "row 2: '-3' is not a number of trips"),
        (",a,b\na,1,many\nb,1,1", "row 1: 'many' is not a number of trips"),
        ("o,d,hour,trips\na,b,99,1", "not an hour"),
        ("o,d,trips\na,b,0", "holds no trips"),
        ("o,d,hour,trips\na,b,7,6000000", "more than 5,000,000 trips"),
        ("o,d,hour,trips\na,b,7,1e300", "the limit"),
    ],
)
def test_a_bad_matrix(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        '"1" "2"\n"1" 2 300\n"2" 100 0\n',
        "zone,X1,X2\n1,2,300\n2,100,0\n",
        '"origin" "destination" "trips"\n"1" 1 2 300\n"2" 2 1 100\n"3" 1 1 2\n',
        "orig_taz,dest_taz,total\n1,1,2\n1,2,300\n2,1,100\n",
        "o,d,trips\n1,1,2\n1,2,300\n1 Total,,302\n2,1,100\nTotal 2,,100\nGrand Total,,402\n",
        "o,d,trips\n1,1,2\n,2,300\n1 Total,,302\n2,1,100\n2 Total,,100\n",
        ",1,2,\n1,2,300,302\n2,100,0,100\n,102,300,402\n,Source: a survey,,\n",
        ",1,2,Σ\n1,2,300,302\n2,100,0,100\nAttractions,102,300,402\n",
        "zone,name,1,2\n1,North,2,300\n2,South,100,0\n",
        ",1,2,Both total\n1,2,300,302\n1 subtotal,2,300,302\n2,100,0,100\n",
    ],
)
def test_shifted_headers_and_subtotals(read, content):
    table = read(content, profile=PROFILE)
    assert (flows(table), table.warnings) == (flows(read(LONG, profile=PROFILE)), ())


def test_origins_that_are_not_the_destinations(read):
    table = read(",mill,port\nnorth,1,2\neast,3,0\nwest,0,4", profile=PROFILE)
    assert flows(table) == {
        ("north", "mill"): 1,
        ("north", "port"): 2,
        ("east", "mill"): 3,
        ("west", "port"): 4,
    }
    cased = read(",North,East\nnorth,0,4\neast,6,0", profile=PROFILE)
    assert flows(cased) == {("north", "East"): 4, ("east", "North"): 6}


def test_a_matrix_that_is_cut_short(read):
    short, missing = read(",a,b,c\na,0,5,6\nb,1,0", profile=PROFILE).warnings
    assert "shorter than its header, and are read from the left: b." in short
    assert "no row for c" in missing


@pytest.mark.parametrize("mark", ", ")
def test_a_long_matrix_without_a_header(read, mark):
    table = read("1,2,5\n1,3,6\n2,4,3\n3,1,4\n4,1,9\n".replace(",", mark), profile=PROFILE)
    assert (len(table.frame), flows(table)["1", "2"]) == (27, 5)
    assert "no header" in table.warnings[0]


def test_a_count_that_is_not_given_or_not_found(read):
    table = read("o,d,trips\na,b,n/a\nb,a,5", profile=PROFILE)
    assert "Found no number of trips, and took none: 1 row (row 1: 'n/a')." in table.notes
    with pytest.raises(InputError, match=r'(?s)number of trips.*\{trips = "Fahrten"\}'):
        read("o,d,Fahrten\n1,2,5\n2,4,3\n3,1,4\n4,1,9", profile=PROFILE)


@pytest.mark.slow
def test_a_sample_of_a_huge_matrix_reads_only_the_sample(read):
    content = "o,d,hour,trips\na,b,7,60000000\nb,a,8,30000000"
    table = read(content, sample=300)
    assert flows(table) == pytest.approx({("a", "b"): 200, ("b", "a"): 100}, abs=3)
    assert table.sampled_share == pytest.approx(300 / 9e7)
    assert_frame_equal(read(content, sample=1e-6).frame, table.frame[:90])
    late = read(content, sample=300, start="08:00")
    assert flows(late) == {("b", "a"): 300}
    assert late.sampled_share == pytest.approx(300 / 3e7, rel=0.02)


def test_rows_that_may_be_destinations(read):
    content = "to / from,1,2\n1,2,100\n2,300,0\n"
    assert "trips.orientation" in read(content, profile=PROFILE).warnings[0]
    turned = read(content, profile=PROFILE, columns={"destination": "to / from"})
    assert (flows(turned), turned.warnings) == (flows(read(LONG, profile=PROFILE)), ())
    kept = read(content, profile=PROFILE, columns={"origin": "to / from"})
    assert (flows(kept)["1", "2"], kept.warnings) == (100, ())


def test_a_second_table_or_a_second_count_is_not_passed_over(read):
    stacked = read("AM\n,1,2\n1,0,5\n2,5,2\n\nPM\n,1,2\n1,0,50\n2,50,20\n", profile=PROFILE)
    assert 'rows = {block = "AM"}' in stacked.warnings[0]
    content = "o,d,flow,count\n1,2,10,3"
    assert "Nothing in flow is counted" in read(content, profile=PROFILE).warnings[0]
    chosen = read(content, profile=PROFILE, columns={"trips": "flow"})
    assert (len(chosen.frame), chosen.warnings) == (10, ())
    assert "Nothing in weight is counted" in read("o,d,time,weight\n1,2,8:00,9").warnings[0]


@pytest.mark.parametrize(
    ("row", "column"), [("Total Destinations", "Total Origins"), ("Suma",) * 2]
)
def test_other_names_of_totals(read, row, column):
    assert len(read(f",a,b,{column}\na,1,2,3\nb,4,0,4\n{row},5,2,7\n", profile={8: 1}).frame) == 7


@pytest.mark.parametrize("content", [",B,A\nA,2,0\nB,0,3\n", "B,A,zone\n2,0,A\n0,3,B\n"])
def test_a_square_matrix_goes_by_its_labels_in_any_order(read, content):
    assert flows(read(content, profile=PROFILE)) == {("A", "B"): 2, ("B", "A"): 3}


def test_somme_is_a_total_only_where_it_sums_the_others(read):
    zone = read(",Somme,Oise,Aisne\nSomme,0,1,2\nOise,3,0,4\nAisne,5,6,0\n", profile=PROFILE)
    assert (len(zone.frame), flows(zone)["Aisne", "Somme"]) == (21, 5)
    total = read(",Oise,Aisne,Somme\nOise,0,4,4\nAisne,6,0,6\nSomme,6,4,10\n", profile=PROFILE)
    assert flows(total) == {("Oise", "Aisne"): 4, ("Aisne", "Oise"): 6}
    assert "The matrix's totals are left out: Somme." in total.notes


def test_a_motor_cycle_is_no_bicycle(read):
    table = read("home,work,Car driver,Motor cycle,Bicycle\nA,B,5,2,1\n")
    modes = table.frame["usual_mode"].value_counts().to_dict()
    assert modes == {"car_driver": 5, "other": 2, "active": 1}
