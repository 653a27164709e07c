import numpy as np
import pandas as pd
import pytest
from scipy import stats

from matching import InputError, clear
from scenarios.comparison import compare, paper, paper_auctions, write_auction
from tests.matching.cases import SWARMS, town
from tools.bundle_paper_cases import make_cases

pytestmark = pytest.mark.slow

AUCTIONS = {"small": town(0, 8, bids_each=1), "larger": town(1, 12, bids_each=1)}
HOW = {"objective": "incentive", "as_published": True}


def nothing(auction, rng):
    return []


def run(**arguments):
    solvers = ["pso", "de1", "exact", nothing]
    return compare(AUCTIONS, solvers, seeds=6, evaluations=400, **HOW, **arguments)


@pytest.fixture(scope="module")
def result():
    return run(workers=2)


def test_the_summary_is_that_of_runs_made_one_by_one(result):
    auction, options = AUCTIONS["larger"], {"evaluations": 400}
    runs = [clear(auction, "de1", seed=seed, options=options, **HOW) for seed in range(6)]
    fitness = [one.fitness for one in runs]
    optimum = clear(auction, "greedy", objective="incentive").value
    row = result.summary.set_index(["auction", "solver"]).loc["larger", "de1"]
    interval = stats.ttest_1samp(fitness, 0).confidence_interval()
    assert (row.fitness_low, row.fitness_high) == pytest.approx(interval)
    assert row.gap == pytest.approx(1 - np.mean([one.value for one in runs]) / optimum)
    assert row.feasible == np.mean([one.feasible for one in runs])
    assert row.best_generation == np.mean([one.best_generation for one in runs])
    curve = result.curves.query("auction == 'larger' and solver == 'de1' and axis == 'generations'")
    expected = np.mean([one.curve for one in runs], axis=0)[curve["at"]]
    assert curve["fitness"].to_numpy() == pytest.approx(expected)


def test_ranks_and_their_tests(result):
    ranks = result.ranks.set_index("solver")
    fitness = result.runs.pivot(index=["auction", "seed"], columns="solver", values="fitness")
    assert ranks.index[0] == "exact"
    assert ranks["mean_rank"].sum() == pytest.approx(1 + 2 + 3 + 4)
    friedman = stats.friedmanchisquare(*fitness.round(9).to_numpy().T).pvalue
    assert ranks["friedman_p"].iloc[0] == pytest.approx(friedman)
    # Twelve losses in twelve blocks, in a two-sided test, corrected for three comparisons.
    assert ranks.loc["nothing", "p_vs_best"] == pytest.approx(3 * 2 / 2**12)


def test_workers_change_nothing_and_progress_reaches_its_total(result):
    told = []
    alone = run(workers=1, progress=lambda *state: told.append(state))
    pd.testing.assert_frame_equal(*(one.runs.drop(columns="seconds") for one in (alone, result)))
    assert told[-1] == (50, 50)


def test_an_unproven_optimum_is_marked():
    summary = compare(town(0, 100), ["ccpso", "greedy"], seeds=1, exact_limit_s=0).summary
    assert not summary["proven"].any()
    assert summary["gap"][0] == 0 < summary["gap"][1]


def test_solvers_that_all_tie_are_not_told_apart():
    ranks = compare(paper_auctions()["1x4"], ["ccpso", "greedy", "exact"], seeds=3).ranks
    assert ranks["mean_rank"].tolist() == [2, 2, 2]
    assert ranks["friedman_p"].tolist() == [1, 1, 1]


def test_a_users_solver_joins_the_papers_eleven():
    runs = compare(AUCTIONS["small"], ["de1", "paper", nothing], seeds=1, evaluations=9, **HOW).runs
    assert sorted(runs["solver"]) == sorted([*SWARMS, "nothing"])


def test_files_of_one_name_stay_apart(tmp_path):
    for folder, auction in AUCTIONS.items():
        (tmp_path / folder).mkdir()
        write_auction(auction, tmp_path / folder / "round.json.gz")
    summary = compare([tmp_path / "small", tmp_path / "larger"], "greedy", seeds=1).summary
    assert summary["auction"].tolist() == ["round", "round (2)"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seeds": 0}, "seeds must be"),
        ({"seeds": 10**9}, "runs at most"),
        ({"workers": 0}, "workers"),
        ({"populations": [1]}, "population"),
        ({"solvers": []}, "nothing to compare"),
        ({"solvers": ["pso", "de9"]}, "no solver 'de9'"),
        ({"options": {"inertai": 1}}, "Did you mean 'inertia'"),
    ],
)
def test_mistakes_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        compare(AUCTIONS, **arguments)


def test_the_study_has_the_papers_sizes_populations_and_limits():
    sizes = [(len(a.driver_solo_cost), len(a.passenger_price)) for a in paper_auctions().values()]
    assert sizes == [(1, 4), (3, 10), (3, 10), (5, 11), (5, 12), (6, 12), (20, 20), (30, 30)]
    runs = compare(solvers="de1", seeds=1, options={"crossover": 0.0, "target": 1}).runs
    assert runs["population"].tolist() == [10, 30] * 8
    assert runs["generations"].tolist() == [10_000] * 12 + [50_000] * 4


def test_the_bundled_cases_are_what_their_script_makes():
    made, bundled = make_cases(), paper_auctions()
    for name in paper.CASES:
        assert made[name].to_dict() == bundled[name].to_dict()


def test_a_users_solver_gets_the_option_that_it_needs_and_none_is_dropped():
    def needy(auction, rng, bid):
        return [bid]

    def open_to_all(auction, rng, **options):
        return []

    auction = town(0, 5, bids_each=1)
    best = int(auction.bid_savings.argmax())
    found = compare(auction, needy, seeds=1, options={"bid": best})
    assert found.runs["value"].item() == pytest.approx(auction.bid_savings[best])
    with pytest.raises(InputError, match="No solver has a parameter called 'noise'"):
        compare(auction, open_to_all, seeds=1, options={"noise": 1})
