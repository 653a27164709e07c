"""``ridebid clear`` and ``ridebid compare``: solvers on auction files, with no roads."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.cli.terminal import messages, print_table, progress_bar, results, say_when_compiling

if TYPE_CHECKING:
    from matching import Auction, Clearing
    from scenarios.comparison import Comparison


_RIDES_SHOWN = 20

_AUCTIONS_SHOWN = 8


MinIncentive = Annotated[float, typer.Option(help="Admit only bids whose own F reaches this.")]
PassengerWeight = Annotated[float, typer.Option(help="The weight T_P in F.")]
DriverWeight = Annotated[float, typer.Option(help="The weight T_D in F.")]
SolverOptions = Annotated[
    list[str] | None,
    typer.Option(metavar="KEY=VALUE", help="A solver's option, such as c1=0.8. Repeatable."),
]


def clear(
    auction: Annotated[Path, typer.Argument(help="An auction file: JSON, plain or gzipped.")],
    solver: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="ccpso, pso, clpso, alpso, firefly, de1 to de6, random, greedy, exact, or your "
            "own as module:function.",
        ),
    ] = "ccpso",
    objective: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="savings, their total; benefit, that less the bids' time_cost; or incentive, the "
            "paper's F.",
        ),
    ] = "savings",
    as_published: Annotated[
        bool, typer.Option("--as-published", help="Search the paper's bits, with no repair.")
    ] = False,
    seed: Annotated[int, typer.Option(help="The same seed gives the same answer.")] = 0,
    option: SolverOptions = None,
    min_incentive: MinIncentive = 0.0,
    t_p: PassengerWeight = 0.0,
    t_d: DriverWeight = 0.0,
    as_json: Annotated[bool, typer.Option("--json", help="Print every ride, as JSON.")] = False,
) -> None:
    """Choose the winning bids of an auction file."""
    import matching
    from scenarios.files.auctions import read_auction

    how: dict[str, Any] = {"objective": objective, "as_published": as_published}
    how["options"] = parse_options(option)
    matching.check_solver(solver, **how)
    bids = read_auction(auction)
    say_when_compiling()
    with messages.status("Clearing"):
        clearing = matching.clear(
            bids, solver, seed=seed, min_incentive=min_incentive, t_p=t_p, t_d=t_d, **how
        )
    if not clearing.feasible:
        messages.print(
            f"The search ended infeasible (fitness {clearing.fitness:.6g}), so nothing is cleared. "
            "As published, a solver suits only small auctions."
        )
    rides = _rides(bids, clearing)
    if as_json:
        keys = "value", "bound", "seconds", "incentive", "feasible", "evaluations"
        figures = {key: getattr(clearing, key) for key in (*keys, "best_generation")}
        typer.echo(json.dumps({"format_version": 1, **figures, "rides": rides}))
    else:
        _print(rides, clearing, _totals(bids, clearing, objective))
        if objective == "incentive" and len(rides) == 1 < len(bids.driver_solo_cost):
            messages.print("F is a ratio that one ride maximises. For many rides, use savings.")
        if objective == "benefit" and bids.bid_time_cost is None:
            messages.print("No bid has a time_cost, so the benefit is the savings.")


def parse_options(pairs: list[str] | None) -> dict[str, Any]:
    """Read ``KEY=VALUE`` texts. The solver judges the values, so odd ones pass as text."""
    from matching import InputError

    options = {}
    for pair in pairs or []:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not equals:
            raise InputError(f"--option takes KEY=VALUE, such as population=30, not {pair!r}.")
        try:
            is_list = "," in text and not text.startswith("[")
            options[key] = json.loads(f"[{text}]" if is_list else text.lower())
        except ValueError:
            options[key] = text
    return options


def _rides(auction: "Auction", clearing: "Clearing") -> list[dict[str, Any]]:
    riding = set(clearing.passengers.tolist())
    drivers = auction.bid_driver[clearing.bids]
    first_bids = auction.bid_driver.searchsorted(drivers)
    return [
        {
            "driver": auction.driver_id(driver),
            "bid": int(bid - first_bid),
            "passengers": [
                auction.passenger_id(passenger)
                for passenger in auction.passengers_of(bid)
                if passenger in riding
            ],
        }
        for bid, driver, first_bid in zip(clearing.bids, drivers, first_bids, strict=True)
    ]


def _totals(auction: "Auction", clearing: "Clearing", objective: str) -> dict[str, float]:
    """The winners' money and time. What was maximised comes first."""
    time_costs = auction.bid_time_cost
    time_cost = 0.0 if time_costs is None else float(time_costs[clearing.bids].sum())
    time = {"time cost": time_cost}
    if objective == "benefit":
        return {"benefit": clearing.value, "savings": clearing.value + time_cost} | time
    if objective == "savings":
        return {"savings": clearing.value} | (time if time_costs is not None else {})
    return {}


def _print(rides: list[dict[str, Any]], clearing: "Clearing", totals: dict[str, float]) -> None:
    if rides:
        shown = rides[:_RIDES_SHOWN]
        rows = ([ride["driver"], ", ".join(ride["passengers"]), str(ride["bid"])] for ride in shown)
        print_table(["driver", "passengers", "bid"], rows, labels=2)
    if len(rides) > _RIDES_SHOWN:
        results.print(f"... and {len(rides) - _RIDES_SHOWN:,} more; --json lists them all.\n")
    figures = {"rides": f"{len(rides):,}", "passengers": f"{len(clearing.passengers):,}"}
    figures |= {name: f"{total:,.5f}" for name, total in totals.items()}
    figures["incentive F"] = f"{clearing.incentive:.5f}"
    if clearing.bound:
        gap = 1 - clearing.value / clearing.bound
        figures["bound"] = f"{clearing.bound:,.5f} (so the gap to the optimum is at most {gap:.2%})"
    figures["seconds"] = f"{clearing.seconds:.3f}"
    for name, figure in figures.items():
        results.print(f"{name:<12} {figure}")


def compare(
    auctions: Annotated[
        list[Path] | None,
        typer.Argument(help="Auction files, or folders of them. With none: the paper's study."),
    ] = None,
    solver: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A solver, or your own as module:function. Repeat it, or list several with "
            "commas. The name paper, the default, stands for the paper's eleven.",
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(help="Runs of each solver on each auction.")] = 10,
    objective: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="savings, benefit or incentive. By default savings for files, and the paper's "
            "incentive F for its study.",
        ),
    ] = None,
    as_published: Annotated[
        bool | None,
        typer.Option(
            "--as-published/--city-size", help="City size for files; as published for the study."
        ),
    ] = None,
    population: Annotated[
        list[int] | None, typer.Option(help="Repeatable. The study's are 10 and 30.")
    ] = None,
    evaluations: Annotated[
        int | None, typer.Option(help="Give every search this same budget.")
    ] = None,
    option: SolverOptions = None,
    min_incentive: MinIncentive = 0.0,
    t_p: PassengerWeight = 0.0,
    t_d: DriverWeight = 0.0,
    exact_limit_s: Annotated[float, typer.Option(help="Time to prove each optimum.")] = 60.0,
    workers: Annotated[
        int | None, typer.Option(help="Runs at once; by default one a core.")
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder for tables and charts.")] = Path(
        "comparison"
    ),
) -> None:
    """Compare solvers on auction files, or rerun the paper's comparison."""
    from scenarios import comparison
    from scenarios.comparison.results import COMPARISON_FOLDER

    COMPARISON_FOLDER.check(out)
    names = [name.strip() for listed in solver or [] for name in listed.split(",")]
    if not auctions:
        messages.print("Running the paper's study on eight bundled auctions of its sizes.")
    say_when_compiling()
    with progress_bar("Comparing") as progress:
        result = comparison.compare(
            auctions or None,
            names or "paper",
            seeds=seeds,
            objective=objective,
            as_published=as_published,
            populations=population or None,
            evaluations=evaluations,
            options=parse_options(option),
            min_incentive=min_incentive,
            t_p=t_p,
            t_d=t_d,
            exact_limit_s=exact_limit_s,
            workers=workers,
            progress=progress,
        )
    result.save(out)
    for size in result.ranks["population"].unique():
        _print_comparison(result, size)
    for name in result.summary.loc[~result.summary["proven"], "auction"].unique():
        results.print(f"The optimum of {name} is not proven: its gaps are to the best value seen.")
    results.print(f"Tables and charts are in {out}")


def _print_comparison(result: "Comparison", population: int) -> None:
    summary = result.summary[result.summary["population"] == population]
    names = list(summary["auction"].unique())
    if len(names) <= _AUCTIONS_SHOWN:
        # Eight columns of four decimals do not fit a terminal of the usual width.
        decimals = ".4f" if len(names) <= 6 else ".3f"
        titles = {
            "fitness": f"mean fitness, which is the {result.settings['objective']}",
            "best_generation": "mean generation in which a search found its best",
        }
        for column, spec in (("fitness", decimals), ("best_generation", ".0f")):
            results.print(f"Population {population}: {titles[column]}")
            rows = [
                [solver, *(format(value, spec) for value in part[column])]
                for solver, part in summary.groupby("solver", sort=False)
            ]
            if column == "fitness":
                optima = summary.groupby("auction", sort=False)["optimum"].first()
                rows.append(["optimum", *(format(value, spec) for value in optima)])
            print_table(["solver", *names], rows)
    ranks = result.ranks[result.ranks["population"] == population]
    results.print(f"Population {population}: ranks (Friedman p = {_p(ranks['friedman_p'].max())})")
    print_table(
        ["solver", "mean rank", "gap to optimum", "feasible", "p against the first"],
        (
            [r.solver, f"{r.mean_rank:.2f}", f"{r.gap:.2%}", f"{r.feasible:.0%}", _p(r.p_vs_best)]
            for r in ranks.itertuples()
        ),
    )


def _p(value: float) -> str:
    return f"{value:.2g}" if value >= 0 else "n/a"
