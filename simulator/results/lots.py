"""What car parks, stations and vans add to a day's tables and indicators."""

import pandas as pd

from simulator.events import Log
from simulator.frames import with_columns

LOT_COLUMNS = ["lot", "lot_node", "lot_end", "lot_by", "lot_s", "lot_km", "lot_cost"]
"""The columns that the trips gain where there are lots. The last three are the transfer's."""


def with_transfers(travellers: pd.DataFrame, log: Log) -> pd.DataFrame:
    """Extend each trip that used a lot from the ride alone to the whole way from door to door."""
    if log["lot_opened"].empty:
        return travellers
    t, made = travellers, log["transferred"].set_index("trip").reindex(travellers.index)
    time_s, km = made["duration_s"].fillna(0.0), made["km"].fillna(0.0)
    rides = t["rode_as"] == "passenger"
    departed_s = t["departed_s"] - time_s * (made["end"] == "start")
    arrived_s = t["arrived_s"] + time_s * (made["end"] == "end") * rides
    return with_columns(
        t,
        departed_s=departed_s,
        arrived_s=arrived_s,
        wait_s=(departed_s - t["usual_departure_s"]).clip(lower=0),
        detour_s=t["detour_s"] + time_s,
        detour_km=t["detour_km"] + km,
        walk_s=t["walk_s"] + time_s * (made["by"] == "walk"),
        vehicle_km=t["vehicle_km"].mask(made["lot"].notna(), km + made["taxi_km"]),
        lot=made["lot"].fillna(""),
        lot_node=made["node"].astype(log["transferred"]["node"].dtype),
        lot_end=made["end"].fillna(""),
        lot_by=made["by"].fillna(""),
        lot_s=made["duration_s"],
        lot_km=made["km"],
        lot_cost=made["cost"] + made["tolls"],
    )


def with_vans(rides: pd.DataFrame, drivers: pd.Index, log: Log) -> pd.DataFrame:
    """Where vans ran: each ride's `van`, by its number on that day, and what the employer paid."""
    if log["van_ran"].empty:
        return rides
    ran = log["van_ran"].set_index("trip").reindex(drivers).set_axis(rides.index)
    return rides.assign(van=ran["van"].astype("Int64"), van_subsidy=ran["van_subsidy"].fillna(0.0))


def lot_indicators(log: Log) -> dict[str, float]:
    """People and vans are counted on the way out, and money for both ways."""
    is_out = (log["requested"]["leg"] == "out").to_numpy()
    transfers, vans, stopped = log["transferred"], log["van_ran"], log["stopped"]
    out = transfers[is_out[transfers["trip"]]]
    vans_out = vans["trip"][is_out[vans["trip"]]]
    in_vans = stopped[stopped["driver"].isin(vans_out)]
    return {
        "lot_riders": len(out),
        "lot_cars": (out["by"] == "car").sum(),
        "riders_to_transit": (out["by"] == "transit").sum(),
        "lot_cost": log["lot_opened"]["cost"].sum(),
        "vans": len(vans_out),
        "van_riders": (in_vans["action"] == "dropoff").sum(),
        "van_cost": vans["cost"].sum(),
        "van_subsidy": vans["van_subsidy"].sum(),
    }
