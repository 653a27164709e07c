"""What a study gathers for its appraisal, and the further runs that explain its answer.

With ``appraisal.extra_replications`` it also simulates the parts of each package, so that the
effect can be split among the levers, and both ends of each assumption that changes decisions.
Those runs take the study's first seeds, and are paired with its own runs on them.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from matching import InputError
from scenarios.runs.scenario import Scenario
from scenarios.settings.toml_files import written
from scenarios.studies.bases import bases_of
from scenarios.studies.planning import Run, replicated
from scenarios.studies.runner import Runner
from scenarios.tables.appraisal import SIMULATED, AppraisedOption, assumed_in
from scenarios.tables.effects import RUN, alike
from scenarios.tables.levers import Package, as_text, real_changes
from scenarios.tables.study import BASELINE
from scenarios.tables.totals import totals_of


def options_of(
    scenarios: Mapping[str, Scenario], changes: Mapping[str, Mapping[str, Any]], runs: pd.DataFrame
) -> dict[str, AppraisedOption]:
    """The baseline and its variants as the appraisal sees them. `runs` are their last days."""
    baseline = written(scenarios[BASELINE])
    comparable = alike(bases_of(scenarios, runs), BASELINE)
    options = {}
    for name, scenario in scenarios.items():
        given = {key.strip().casefold(): written(v) for key, v in changes.get(name, {}).items()}
        own = {
            key: value
            for key, value in scenario.appraisal
            if f"appraisal.{key}" in given or value != baseline["appraisal"].get(key)
        }
        assumed = assumed_in(written(scenario))
        options[name] = AppraisedOption(
            own, real_changes(given, baseline), assumed, name in comparable
        )
    return options


def totals_for(
    days: pd.DataFrame, scenarios: Mapping[str, Scenario], runner: Runner
) -> pd.DataFrame:
    """The totals of some finished runs of the `scenarios`, from each day's indicators."""
    share = pd.Series(1.0, days.index)
    # Seed by seed, since only one seed's trips are held at a time.
    for (seed, name), run in days.groupby(["seed", "variant"]):
        if scenarios[name].trips.sample is not None:
            scenario = scenarios[name].model_copy(update={"seed": int(seed)})
            share[run.index] = runner.inputs.trips(scenario).sampled_share
    costs = {name: dict(scenario.costs) for name, scenario in scenarios.items()}
    return totals_of(days, costs).assign(sampled_share=share)


class AppraisalRuns:
    """The further scenarios of a study's appraisal.

    Attributes
    ----------
    runs
        Their runs. There are none unless the baseline has ``appraisal.extra_replications``.
    """

    def __init__(
        self,
        scenarios: Mapping[str, Scenario],
        changes: Mapping[str, Mapping[str, Any]],
        replications: int,
    ) -> None:
        self._scenarios, self._changes = scenarios, changes
        baseline = scenarios[BASELINE]
        self._further: dict[str, tuple[Scenario, AppraisedOption]] = {}
        if seeds := min(baseline.appraisal.extra_replications, replications):
            options = options_of(scenarios, changes, pd.DataFrame(columns=RUN))
            for name, scenario, option in *self._parts(options), *self._ends(options):
                if name not in scenarios:
                    self._further[name] = scenario, option
        self.runs: list[Run] = replicated(self._further, baseline.seed, seeds)

    def gather(
        self, days: pd.DataFrame, runner: Runner
    ) -> tuple[pd.DataFrame, dict[str, AppraisedOption]]:
        """Do the further runs, and give the totals and options of those and of the study's own."""
        last_days = days.drop_duplicates(RUN, keep="last")
        options = options_of(self._scenarios, self._changes, last_days)
        totals = [totals_for(days, self._scenarios, runner)]
        if self.runs:
            scenarios = {name: scenario for name, (scenario, _) in self._further.items()}
            done = runner.run(runner.plan(scenarios, self.runs))
            totals += [totals_for(done.days, scenarios, runner)] * bool(done.keys)
            for name, (_, option) in self._further.items():
                is_comparable = options[option.variant or BASELINE].is_comparable
                options[name] = option._replace(is_comparable=is_comparable)
        return pd.concat(totals, ignore_index=True), options

    def _parts(
        self, options: Mapping[str, AppraisedOption]
    ) -> Iterator[tuple[str, Scenario, AppraisedOption]]:
        """The smaller packages that are not variants already."""
        known = {as_text(option.changes) for option in options.values()}
        for variant, option in options.items():
            given = {key.strip().casefold(): value for key, value in self._changes[variant].items()}
            for part in Package(option.changes).parts() if option.is_comparable else ():
                if as_text(part) in known:
                    continue
                known.add(as_text(part))
                # A lever may not be valid without another, and the package is then given whole.
                with suppress(InputError):
                    scenario = self._scenarios[BASELINE].changed({key: given[key] for key in part})
                    name = f"{variant}, with only {' and '.join(Package(part).levers).lower()}"
                    yield name, scenario, AppraisedOption(changes=part, is_part=True)

    def _ends(
        self, options: Mapping[str, AppraisedOption]
    ) -> Iterator[tuple[str, Scenario, AppraisedOption]]:
        """Every variant at both ends of each assumption, as factors on the variant's own value."""
        for variant, option in options.items():
            for key in (key for key in SIMULATED if option.assumed.get(key)):
                _, *factors, most = SIMULATED[key]
                for end, factor in zip(("low", "high"), factors, strict=True):
                    value = min(option.assumed[key] * factor, most)
                    if value != option.assumed[key]:
                        case = option._replace(variant=variant, assumption=f"{end} {key}")
                        case = case._replace(assumed={**option.assumed, key: value})
                        scenario = self._scenarios[variant].changed({key: value})
                        yield f"{variant}, with a {case.assumption}", scenario, case
