"""A case whose best policy can be worked out on paper."""

import pickle
from typing import ClassVar

from scenarios.runs.checks import dry_run
from scenarios.studies.jobs import CODE, Job, table_digest
from tests.scenarios.studies.small import PoolOfThisProcess
from tests.support.cities import driver, passenger, scenario, street

SUBSIDY = "policy.subsidy_per_passenger"


def three_pairs():
    """They would save 7, 5 and 3 km at 1 a km, and each pair wants 8: they need 1, 3 and 5."""
    trips = [
        role(f"{name}{km}", 0, km, at=3600 * hour)
        for hour, km in enumerate([7, 5, 3])
        for name, role in {"d": driver, "p": passenger}.items()
    ]
    return scenario(
        street(),
        trips,
        behaviour={"reluctance": 4, "reluctance_spread": 0},
        matching={"objective": "benefit", "solver": "greedy", "interval_s": 600},
    )


class PoolThatRemembers(PoolOfThisProcess):
    """Spares the tests the runs that they have in common, and the dry runs that have passed."""

    outcomes: ClassVar = {}
    passed: ClassVar = set()

    def stand_in(self, monkeypatch):
        monkeypatch.setattr("scenarios.studies.planning.dry_run", self.dry_run)
        return super().stand_in(monkeypatch)

    def dry_run(self, trips, traffic, settings, background):
        key = Job(settings, traffic, background, trips, table_digest(trips), {}, CODE).key()
        if key not in self.passed:
            dry_run(trips, traffic, settings, background)
            self.passed.add(key)

    def perform(self, job):
        if (key := pickle.loads(job).key()) not in self.outcomes:
            self.outcomes[key] = super().perform(job)
        return self.outcomes[key]
