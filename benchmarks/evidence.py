"""The model with its presets, beside what people have been seen to do.

Each row says whether the model was *fitted* to the observation or *predicts* it. Rows that fail are
kept. ``docs/validation.md`` has the sources, and what had to be assumed of each case.
"""

from collections.abc import Iterator
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd

from benchmarks.commutes import census
from scenarios import Result, Scenario, Study
from scenarios.settings.presets import PRESETS

Finding = tuple[str, str]

COLUMNS = "observed", "modelled"
ROUEN = "76540"
ROUEN_BANDS_KM = [0, 5, 10, 15, np.inf]
# From September 2021 a driver got 2 EUR a passenger, and 0.10 a km from 20 km, up to 4 EUR.
ROUEN_SUBSIDY = {"policy.subsidy_per_km": 0.1, "policy.subsidy_floor": 2, "policy.subsidy_cap": 4}
ISLAND_BANDS_KM = [0, 3, 6, 10, 15, 20]
NO_SCHEME = {"demand.participation": 0}


def region(folder: Path, preset: str) -> Scenario:
    return census(folder, preset=preset)


def in_pounds(usd: float) -> float:
    return usd * PRESETS["gb"].per_usd.value


def commuters_of(result: Result) -> pd.DataFrame:
    return result.trips.query("leg == 'out' and outcome != 'skipped'")


def workplace(data: Path, percent: dict[str, float], policy: dict[str, float]) -> pd.Series:
    """The shares of a workplace with no scheme under a policy, from those before it.

    Its 1,500 homes are those of the made-up campus. A carpool holds two.
    """
    staff = pd.read_csv(data / "commutes" / "delft_campus.csv").drop(columns="role")
    half = percent["carpool"] / 2
    shares = {"car_driver": percent["alone"] + half, "car_passenger": half}
    shares |= {mode: percent[mode] for mode in ("transit", "active", "other")}
    ends = np.cumsum(list(shares.values())) / 100 * len(staff)
    places = np.random.default_rng(0).permutation(len(staff))
    staff["usual_mode"] = np.array(list(shares))[ends.searchsorted(places, side="right")]
    scenario = Scenario(preset="us", roads=data / "roads" / "delft.graphml.gz", trips=staff)
    after = scenario.changed(NO_SCHEME | policy).run(threads=1).summary
    carpool = 2 * after["car_passenger_share"]
    found = {"alone": after["car_driver_share"] - carpool / 2, "carpool": carpool}
    return 100 * pd.Series(found | {mode: after[f"{mode}_share"] for mode in ("transit", "active")})


def listed(shares: pd.Series) -> str:
    return ", ".join(f"{mode} {share:.1f}%" for mode, share in shares.items())


def workplaces(data: Path) -> Iterator[Finding]:
    before = {"alone": 76, "carpool": 14, "transit": 6, "active": 3, "other": 1}
    after = workplace(data, before, {"policy.cash_out": 6.6})
    yield (
        "Cash-out (Shoup 1997): alone 63%, carpool 23%, transit 9%, active 4%",
        f"Fitted: {listed(after)}",
    )
    before = {"alone": 42, "carpool": 17, "transit": 38, "active": 3, "other": 0}
    after = workplace(
        data, before, {"policy.parking_charge": 8, "policy.parking_carpool_discount": 1}
    )
    yield (
        "Lone drivers pay to park (Surber et al. 1984): alone 8%, carpool 58%, bus 28%",
        f"Predicted: {listed(after)}",
    )


def island(data: Path) -> Iterator[Finding]:
    today = region(data / "regions" / "isle-of-wight", "gb")
    scheme = today.run(threads=1)
    base, five, ten = (
        scheme.summary,
        *(
            today.changed({"policy.parking_charge": in_pounds(usd)}).run(threads=1).summary
            for usd in (5, 10)
        ),
    )
    removed = base["cars"] - five["cars"]
    informal = five["informal_passengers"] - base["informal_passengers"]
    in_scheme = five["riders_from_car"] - base["riders_from_car"]
    yield (
        "The Isle of Wight, parking at 5 USD: 8 to 20% fewer cars, 15% or more of them to carpools",
        f"Predicted: {removed / base['cars']:.1%} fewer; {informal / removed:.0%} of them to "
        f"informal carpools and {in_scheme / removed:.0%} to the scheme",
    )
    elasticity = np.log(ten["cars"] / five["cars"]) / np.log(2)
    yield "The same, from 5 to 10: an elasticity of −0.1 to −0.3", f"Predicted: {elasticity:.2f}"

    by_car = commuters_of(scheme).query("usual_mode in ['car_driver', 'car_passenger']")
    band = pd.cut(by_car["direct_km"], ISLAND_BANDS_KM)
    census, riders = (
        ", ".join(f"{share:.1%}" for share in each.groupby(band, observed=False).mean())
        for each in (by_car["usual_mode"] == "car_passenger", by_car["rode_as"] == "passenger")
    )
    yield (
        "Its car passengers by distance: 11.6, 9.9, 8.4, 6.8 and 5.2% of those in cars",
        f"Copied from the census: {census} by road. The scheme adds {riders}",
    )
    yield (
        "A ridesharing programme (CAPCOA): at most 8% of commuters' km",
        f"Predicted: {base['vehicle_km_saved'] / base['solo_vehicle_km']:.1%}, with "
        f"{base['participation']:.1%} taking part",
    )
    insured = today.changed({"policy.guaranteed_ride_home": True}).run(threads=1)
    claims, rides = (insured.trips["guarantee"] > 0).sum(), insured.summary["rides"]
    yield (
        "A guaranteed ride home: claimed on under 2% of rides",
        f"Follows from the limit on claims: {claims / rides:.1%}. "
        f"{insured.summary['stranded'] / rides:.1%} leave a rider to get home otherwise",
    )


def cordon(data: Path) -> Iterator[Finding]:
    """Commuters' cars that enter the bundled town's cordon. A tiny toll counts them as they are."""
    study = Study.load("congestion")
    town = study.baseline.changed(
        {"policy.toll_area": study.variants["cordon toll"]["policy.toll_area"]}
    )
    before, after = (
        town.changed({"policy.toll": toll}).run(threads=1).summary["tolls"] / toll
        for toll in (1e-3, 2.5)
    )
    yield (
        "Stockholm's cordon: about a fifth fewer crossings",
        f"Predicted, for 2.50 USD in the bundled town: {1 - after / before:.0%} fewer",
    )


def beside_rouen(folder: Path, result: Result) -> tuple[pd.Series, float]:
    """A run's passengers between Rouen and each other commune, beside the registered ones.

    Returns the journeys a commuter in each band over those in the first, and the overlap.
    """
    observed = pd.read_csv(folder / "carpool_journeys.csv", dtype={"commune": str})
    observed = observed.set_index("commune")["journeys"]
    centres = geopandas.read_file(folder / "zones.geojson").set_index("code").to_crs(2154).centroid
    band = pd.cut(centres.distance(centres[ROUEN])[observed.index] / 1000, ROUEN_BANDS_KM)

    def by_commune(trips: pd.DataFrame) -> pd.Series:
        outward = trips["destination_zone"][trips["origin_zone"] == ROUEN]
        inward = trips["origin_zone"][trips["destination_zone"] == ROUEN]
        return pd.concat([outward, inward]).value_counts().reindex(observed.index, fill_value=0)

    modelled = by_commune(result.trips.query("rode_as == 'passenger'"))
    commuters = by_commune(commuters_of(result))
    rates = (
        modelled.groupby(band, observed=False).sum() / commuters.groupby(band, observed=False).sum()
    )
    overlap = np.minimum(observed / observed.sum(), modelled / modelled.sum()).sum()
    return rates / rates.iloc[0], overlap


def rouen(data: Path) -> Iterator[Finding]:
    folder = data / "regions" / "rouen"
    plain, paid = (
        region(folder, "fr").changed(each).run(threads=1) for each in ({}, ROUEN_SUBSIDY)
    )
    for name, result in {"with no policy": plain, "with the subsidy of 2022": paid}.items():
        rates, overlap = beside_rouen(folder, result)
        yield (
            f"Rouen by distance, 1 : 2.4 : 5 : 10, and by commune; modelled {name}",
            f"{'Fitted' if result is plain else 'Predicted'}: "
            f"{' : '.join(f'{rate:.1f}' for rate in rates)}. Overlap, predicted: {overlap:.2f}",
        )
    members = paid.summary["participation"] / plain.summary["participation"]
    rides = (paid.trips["rode_as"] == "passenger").sum() / (
        plain.trips["rode_as"] == "passenger"
    ).sum()
    yield (
        "Rouen under its subsidy: 9 times the active members, and 13 times the journeys",
        f"Predicted: {members:.1f} times the members, and {rides:.1f} times the journeys",
    )


def measure(data: Path, repeats: int, size: float) -> Iterator[Finding]:
    """A sample would match other people, so there is no smaller size of this."""
    for case in workplaces, island, cordon, rouen:
        yield from case(data)
