"""``ridebid sites``, which ranks places for car parks by what they add."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scenarios.cli.studies import ChangesOption, RoadsOption, TripsOption, WorkersOption
from scenarios.cli.terminal import messages, print_table, progress_bar, results, say_when_compiling


def sites(
    scenario: Annotated[str, Argument(help="A TOML file or a bundled scenario's name.")],
    roads: RoadsOption = None,
    trips: TripsOption = None,
    changes: ChangesOption = None,
    keep: Annotated[
        int, Option(help="Measure what so many of the best sites add.", metavar="N", min=1, max=50)
    ] = 4,
    spaces: Annotated[
        int, Option(help="The spaces of a site that states none.", metavar="N", min=0, max=100_000)
    ] = 20,
    replications: Annotated[
        int, Option(help="The seeds to measure on; 0 only ranks.", metavar="N", min=0, max=1000)
    ] = 5,
    workers: WorkersOption = None,
    out: Annotated[Path, Option(help="The folder for lots.csv and the study.")] = Path(
        "runs/sites"
    ),
) -> None:
    """Rank places for car parks at which to share a ride, and write them as rides.lots."""
    from scenarios import Scenario
    from scenarios.files.text import write_csv
    from scenarios.files.writing import writing
    from scenarios.report.wording import currency_of
    from scenarios.settings.toml_files import changes_of, plain
    from scenarios.studies.siting import candidates_for, ranked, what_each_adds

    chosen = Scenario.load(scenario).changed(changes_of(roads, trips, changes or []))
    say_when_compiling()
    candidates, source = candidates_for(chosen, spaces)
    messages.print(f"Ranking {len(candidates):,} sites, from {source}.")
    table = ranked(chosen, candidates, keep)
    best = [next(c for c in candidates if c["name"] == name) for name in table["name"][:keep]]
    if replications:
        with progress_bar("Measuring") as progress:
            running = {"workers": workers, "progress": progress}
            table = table.join(what_each_adds(chosen, best, replications, out / "study", **running))
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
        write_csv(table.drop(columns="credit").round(6), out / "lots.csv")

    def added(row: dict[str, float]) -> list[str]:
        interval = f"{row['low']:,.1f} to {row['high']:,.1f}" if replications > 1 else ""
        return [f"{row['adds']:,.1f}", interval]

    header = ["Site", "Spaces", "Riders", *["Adds", "95% interval"] * bool(replications)]
    print_table(
        header,
        [
            [
                row["name"],
                f"{row['spaces']:,}",
                f"{row['riders']:,}",
                *(added(row) if replications else []),
            ]
            for row in table.head(keep).to_dict("records")
        ],
    )
    if replications:
        money = f", in {currency}," if (currency := currency_of(plain(chosen))) else ""
        results.print(
            f"Each adds this much net benefit{money} to the sites above it, after its own cost. "
            "That is for the simulated day or week, and not for a year."
        )
    results.print(
        f"All sites are in {out / 'lots.csv'}, the best first. Use it as rides.lots, and let a "
        "search choose rides.lots_open."
    )
