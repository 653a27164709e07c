"""An audit of a run's folder. It uses NetworkX, and no code of ridebid's."""

from tests.support.audit import (
    appraisal,
    commuting,
    feedback,
    indicators,
    journeys,
    lots,
    money,
    options,
    travellers,
    welfare,
)
from tests.support.audit.files import Run
from tests.support.audit.roads import Roads

__all__ = ["Roads", "Run", "audit", "faults_of", "kinds_of_fault"]


def audit(folder):
    """Every fault of a run, each as ``kind: where``."""
    run = Run(folder)
    roads = feedback.RoadsInForce(run) if run.settings.traffic["feedback"] else Roads(run)
    return faults_of(run, roads) or appraisal.faults_in_run(folder)


def kinds_of_fault(folder):
    return {fault.partition(":")[0] for fault in audit(folder)}


def faults_of(run, roads):
    options.attach(run, roads)
    lots.attach(run, roads, options.cost_per_km(run))
    # The other checks take for granted that the files agree on who did what.
    if faults := list(travellers.outcomes(run)):
        return faults
    parts = travellers, commuting, journeys, money, welfare, indicators
    parts += (feedback,) * run.settings.traffic["feedback"]
    faults = [fault for part in parts for fault in part.check(run, roads)]
    return faults + list(lots.check(run, roads, welfare.fared))
