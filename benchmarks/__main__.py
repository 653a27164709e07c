"""Measure ridebid, and print each benchmark's table as Markdown or write it into the docs."""

import argparse
import sys
import time
import traceback
from pathlib import Path

from benchmarks import pages, peers
from benchmarks.measuring import in_own_process

# These need free cores, and make up docs/benchmarks.md. The headline figures come first.
TIMED = (
    *("hour", "peer", "regions", "demo", "million", "options"),
    *("assignment", "waiting", "solvers", "pruning", "scale", "features", "routing"),
)
# These count runs and not seconds, and their tables stand on the pages of their topics.
FINDINGS = (
    "benefit",
    "counts",
    "coverage",
    "evidence",
    "fitting",
    "lots",
    "search",
    "swarms",
    "week",
)


def main() -> None:
    given = arguments()
    names, stamp = given.names or TIMED, pages.stamp()
    failed = [name for name in names if not is_ready(name)]
    for name in [name for name in names if name not in failed]:
        print(f"\n## {name}\n", flush=True)
        started_s = time.perf_counter()
        try:
            table = in_own_process(pages.table_of, name, given.data, given.repeats, given.size)
            page = pages.write(name, table, stamp) if given.write else None
        except Exception:  # The other benchmarks are still worth having.
            traceback.print_exc()
            failed.append(name)
        else:
            written = f", and is in docs/{page.name}" if page else ""
            print(f"\nThis took {time.perf_counter() - started_s:.0f} s{written}.", flush=True)
    if failed:
        sys.exit(f"\nNot measured: {', '.join(failed)}. The reasons are above.")


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        help=f"by default all that are timed: {', '.join(TIMED)}. These only count, and run "
        f"when named: {', '.join(FINDINGS)}",
    )
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="the real data")
    parser.add_argument("--repeats", type=int, default=3, help="of short work; 3 by default")
    parser.add_argument("--size", type=float, default=1.0, help="0.02, say, for a quick trial")
    parser.add_argument("--write", action="store_true", help="replace the tables in docs/")
    given = parser.parse_args()
    if unknown := set(given.names) - {*TIMED, *FINDINGS}:
        parser.error(f"no benchmark is called {', '.join(sorted(unknown))}")
    if not given.data.is_dir():
        parser.error(f"{given.data} is not a folder: name the real data with --data")
    if given.repeats < 1 or not 0 < given.size <= 1:
        parser.error("--repeats must be 1 or more, and --size above 0 and at most 1")
    if given.write and given.size < 1:
        parser.error(
            "the figures of a trial do not belong in the docs: leave out --size or --write"
        )
    given.data = given.data.resolve()
    return given


def is_ready(name: str) -> bool:
    """Install the other program that a benchmark runs, if any, or say now why that cannot be."""
    try:
        if name in peers.NEEDED_BY:
            peers.NEEDED_BY[name].install()
    except peers.UnavailableError as error:
        print(f"The benchmark {name} is left out. {error}", file=sys.stderr, flush=True)
        return False
    return True


if __name__ == "__main__":
    main()
