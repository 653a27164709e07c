"""What each indicator means."""

from typing import NamedTuple


class Indicator(NamedTuple):
    """`unit` is `count`, `share`, `money`, `s`, `hours`, `km`, `kg`, `people` or `number`.

    Where `has_solo`, its value without sharing goes by its name with ``solo_`` in front.
    """

    label: str
    unit: str
    definition: str
    has_solo: bool = False


def _spread(name: str, label: str, definition: str) -> dict[str, Indicator]:
    return {
        f"{name}_mean_s": Indicator(f"{label}, mean", "s", definition),
        f"{name}_median_s": Indicator(f"{label}, median", "s", "Its median."),
        f"{name}_p90_s": Indicator(f"{label}, 90th percentile", "s", "Its 90th percentile."),
    }


def _mode_share(mode: str, label: str, definition: str) -> dict[str, Indicator]:
    return {f"{mode}_share": Indicator(label, "share", definition, True)}


# fmt: off
INDICATORS = {
    "trips": Indicator("Trips", "count", "Rows read or generated, and their ways home."),
    "skipped": Indicator("Skipped", "count", "Rows that could not be simulated."),
    "cancelled": Indicator("Cancelled", "count", "Trips cancelled, no-shows included."),
    "matched": Indicator("Matched", "count", "Trips made in a shared ride, in either role."),
    "unmatched": Indicator("Not in a shared ride", "count",
        "Trips that were made without a shared ride, by members and others."),
    "rides": Indicator("Rides", "count", "Journeys that carried a passenger."),
    "members": Indicator("Members", "count",
        "People who took part in the scheme, on any trip."),
    "participation": Indicator("Taking part", "share",
        "The share of the trips made that took part or, where joining is a choice, of the "
        "people."),
    "match_rate": Indicator("Match rate", "share",
        "Of the trips that took part, the share that found a shared ride."),
    "driver_match_rate": Indicator("Match rate, drivers", "share",
        "The match rate among drivers."),
    "passenger_match_rate": Indicator("Match rate, passengers", "share",
        "The match rate among passengers."),
    "either_match_rate": Indicator("Match rate, either role", "share",
        "The match rate among those who may drive or ride."),
    "vehicle_km": Indicator("Vehicle-km", "km",
        "Driven by all cars. A passenger alone adds the trip times `demand.would_drive_share`.",
        True),
    "vehicle_km_saved": Indicator("Vehicle-km avoided", "km",
        "The fall in `vehicle_km` from its value without sharing."),
    "co2_kg": Indicator("CO2", "kg",
        "Vehicle-km times fuel a km times CO2 a litre. With feedback it depends on speed.", True),
    "co2_kg_saved": Indicator("CO2 avoided", "kg",
        "The fall in `co2_kg` from its value without sharing."),
    "occupancy": Indicator("Occupancy", "people", "Person-km in cars over vehicle-km.", True),
    "cars": Indicator("Cars", "count",
        "Cars that are driven to work, or on any trip that is not a way home.", True),
    "cars_removed": Indicator("Cars removed", "count",
        "The fall in `cars` from its value without sharing."),
    "peak_parking": Indicator("Most cars at work", "count",
        "The most that stand at all destinations at one time, with a space or without.", True),
    "parking_spaces_used": Indicator("Parking spaces used", "count",
        "The most cars that have a space at one time. In a week, the sum of each site's most."),
    "parking_spaces_freed": Indicator("Parking spaces freed", "count",
        "The fall in `parking_spaces_used` from its value without sharing."),
    "parking_overflow": Indicator("Cars that find no space", "count",
        "Each time that one parks elsewhere. It needs `policy.parking_spaces`.", True),
    "overflow_cost": Indicator("Cost of parking elsewhere", "money",
        "The money and time of drivers who find no space. It is part of `total_cost`.", True),
    "weekdays": Indicator("Days of the week", "count",
        "Those on which a staff list has shifts. Every total is then for the whole week."),
    "days_at_home": Indicator("Days worked at home", "count", "Under `policy.days_on_site`."),
    "groups": Indicator("Standing groups", "count", "With `matching.standing_groups`."),
    "group_members": Indicator("People in standing groups", "count",
        "Nobody is in more than one group."),
    "cost_per_car_removed": Indicator("Public cost of a car removed", "money",
        "The public cost over the cars removed, for a day."),
    **_mode_share("car_driver", "Drive", "Of the commuters with a usual mode, on the way out."),
    **_mode_share("car_passenger", "Ride in a car", "Today's passengers and the scheme's."),
    **_mode_share("transit", "Take public transport", "Likewise."),
    **_mode_share("active", "Walk or cycle", "Likewise."),
    **_mode_share("other", "Go another way", "Likewise."),
    "informal_passengers": Indicator("Passengers of informal carpools", "count",
        "Those who ride to work with family or colleagues, outside the scheme.", True),
    "riders_from_car": Indicator("Riders who used to drive", "count", "On the way out."),
    "riders_from_transit": Indicator("Riders from public transport", "count",
        "They take no car off the road."),
    "riders_from_other": Indicator("Riders from other modes", "count",
        "They take no car off the road."),
    "riders_to_transit": Indicator("Riders brought to public transport", "count",
        "Those whose ride to work ends at a station, from which they go on by transit."),
    "lot_riders": Indicator("Riders by way of a lot", "count",
        "Those whose ride to work begins or ends at a car park or a station."),
    "lot_cars": Indicator("Cars left at lots", "count",
        "They drive a part of the way, and count among the cars removed."),
    "vans": Indicator("Vans that run", "count", "Once for each day. They count among the cars."),
    "van_riders": Indicator("Riders in vans", "count", "On the way out, without the drivers."),
    "switched": Indicator("Changed mode", "count",
        "Those who changed their mode, other than for a ride in the scheme."),
    "transit_trips": Indicator("Trips by public transport", "count", "Both ways."),
    "transit_fares": Indicator("Fares on public transport", "money",
        "The part of `cost` that is paid for public transport."),
    "stranded": Indicator("Stranded", "count", "Riders to work who found no ride home."),
    "fallback_cost": Indicator("Cost of taxis home", "money",
        "What they cost beyond driving, for the stranded who had left a car at home."),
    "vehicle_hours": Indicator("Vehicle-hours, all traffic", "hours",
        "The links' flows times their times. It needs `traffic.feedback`, as do the next three.",
        True),
    "delay_hours": Indicator("Delay, all traffic", "hours",
        "The vehicle-hours beyond those on empty roads. It needs `traffic.feedback`.", True),
    "traffic_km": Indicator("Vehicle-km, all traffic", "km",
        "With other traffic, and with cars split between routes as in the equilibrium.", True),
    "traffic_co2_kg": Indicator("CO2, all traffic", "kg",
        "The CO2 of all traffic, at the links' speeds.", True),
    "cost": Indicator("Cost of travel", "money",
        "Running costs of cars and fares of passengers alone, without any transfer.", True),
    "savings": Indicator("Savings", "money",
        "The fall in `cost` from its value without sharing."),
    "van_cost": Indicator("Cost of vans", "money",
        "The part of `cost` that is spent on vans."),
    "incentive": Indicator("Incentive F", "share",
        "The rides' savings over their running costs plus their passengers' solo fares."),
    "paid": Indicator("Paid by travellers", "money", "What all travellers paid, net.", True),
    "journey_mean_s": Indicator("Time to arrive, mean", "s",
        "The direct drive and the time lost, over all trips made. The unmatched wait too.",
        True),
    **_spread("wait", "Passenger's wait",
        "From the usual departure to setting out, if matched."),
    **_spread("passenger_detour", "Passenger's detour",
        "A matched passenger's time from door to door, stops and walks included, less that alone."),
    **_spread("driver_detour", "Driver's detour", "The same for a matched driver."),
    "walk_mean_s": Indicator("Passenger's walk, mean", "s", "At both ends together, if matched."),
    "wait_max_s": Indicator("Passenger's wait, longest", "s", "Among the matched."),
    "passenger_trip_km": Indicator("Passenger's trip, mean", "km",
        "A matched passenger's distance alone."),
    "subsidy": Indicator("Subsidies", "money", "Paid for shared rides, to drivers and passengers."),
    "guarantee": Indicator("Guaranteed fares", "money",
        "Paid toward unmatched passengers' fares, and for guaranteed rides home."),
    "cash_out": Indicator("Parking cash-out", "money",
        "Paid to those who park no car, whether or not they used to."),
    "lot_cost": Indicator("Cost of lots", "money", "What the open car parks and stations cost."),
    "van_subsidy": Indicator("Paid toward vans", "money",
        "The part of the vans' cost that `vans.fare` leaves to the employer."),
    "public_cost": Indicator("Public cost", "money",
        "Spending on subsidies, guarantees, cash-outs, lots and vans. Revenue is not set "
        "off."),
    "tolls": Indicator("Tolls", "money", "Paid for all trips made, and by other traffic.", True),
    "parking": Indicator("Parking charges", "money", "Paid for all trips made.", True),
    "revenue": Indicator("Public revenue", "money", "Tolls and parking charges together.", True),
    "commission": Indicator("Commission", "money", "Taken by the operator."),
    "compensation": Indicator("Compensation", "money",
        "Paid by the operator to drivers whom a cancellation would leave worse off."),
    "time_lost_hours": Indicator("Time lost to sharing", "hours",
        "Waits, early starts, walks and detours, less any time saved. The unmatched count."),
    "time_cost": Indicator("Cost of the time lost", "money",
        "At each traveller's value of time, with waiting and walking weighted."),
    "break_even_per_hour": Indicator("Break-even value of an hour", "money",
        "The value of time at which the savings vanish: savings over the weighted hours lost."),
    "other_traffic_cost": Indicator("Cost to other traffic", "money",
        "Its time, running costs and tolls. There is none without `traffic.feedback`.", True),
    "other_traffic_tolls": Indicator("Tolls of other traffic", "money",
        "The part of `other_traffic_cost` that is tolls.", True),
    "inconvenience_cost": Indicator("Reluctance and effort", "money",
        "The reluctance of the matched, and the daily effort of those who take part."),
    "switch_cost": Indicator("Cost of changing mode", "money",
        "What those who change mode lose in time and comfort, as their choices reveal it."),
    "co2_cost": Indicator("Cost of CO2", "money",
        "At `costs.co2_price_per_tonne`; with feedback, of all traffic.", True),
    "total_cost": Indicator("Total cost", "money",
        "The real cost of travel, with time, reluctance, changes of mode, CO2 and other "
        "traffic.",
        True),
    "net_benefit": Indicator("Net benefit", "money",
        "The fall in `total_cost` from its value without sharing, which is the sum of "
        "everyone's gains. It counts time only if that has a value."),
    "traveller_benefit": Indicator("Gain of all travellers", "money",
        "What they paid less than alone, less the cost of time lost, reluctance and effort."),
    "other_traffic_benefit": Indicator("Gain of other traffic", "money",
        "The fall in `other_traffic_cost`."),
    "operator_benefit": Indicator("Gain of the operator", "money", "Commission less compensation."),
    "public_benefit": Indicator("Gain of the public purse", "money",
        "The change in revenue, less the public cost."),
    "co2_benefit": Indicator("Worth of CO2 avoided", "money", "The fall in the cost of CO2."),
    "driver_benefit": Indicator("Gain of matched drivers", "money",
        "Their part of `traveller_benefit`."),
    "passenger_benefit": Indicator("Gain of matched passengers", "money",
        "Their part of `traveller_benefit`."),
    "unmatched_benefit": Indicator("Gain of those not in a shared ride", "money",
        "Any guarantee, cash-out or gain from a new mode, less waits, effort and taxis."),
    "congestion_benefit": Indicator("Gain of travellers from the roads", "money",
        "The part of `traveller_benefit` that comes from changed road speeds, with "
        "feedback."),
    "sharing_benefit": Indicator("Net benefit of sharing itself", "money",
        "Counted against everyone going by the mode that they would choose under the same "
        "policy, on the same roads. So it leaves out what a charge does by itself."),
    "sharing_km_saved": Indicator("Vehicle-km avoided by sharing itself", "km",
        "Counted as `sharing_benefit` is."),
    "sharing_cars_removed": Indicator("Cars removed by sharing itself", "count",
        "Counted as `sharing_benefit` is."),
    "rounds": Indicator("Rounds", "count", "Auctions held."),
    "gap": Indicator("Solver's gap", "share",
        "The share by which the rounds' winning bids fall short of a proven bound: the most "
        "that a better solver could add."),
    "full_gap": Indicator("Gap to every bundle", "share",
        "The gap to a bound on every bid that could have been made. It needs "
        "`matching.certify`."),
    "hindsight_savings": Indicator("Savings in hindsight", "money",
        "The savings of the best rides found for the whole day at once. It needs "
        "`matching.hindsight`."),
    "hindsight_share": Indicator("Share of hindsight", "share",
        "What the day's rides are worth under `matching.objective`, as a share of those in "
        "hindsight."),
    "loop_error": Indicator("Error of the traffic loop", "share",
        "How far the link times in force were from those that the cars caused, of all their time."),
    "loop_error_hours": Indicator("Error of the traffic loop, in time", "hours",
        "`loop_error` in vehicle-hours. A smaller change in those cannot be told from none."),
    "choice_error": Indicator("Error of the choices' loop", "share",
        "Of the members, the share by which the last simulation would change their number, in four "
        "bands of distance; plus the change in riders' chance of being stranded."),
    "count_correlation": Indicator("Correlation with counts", "number",
        "Of today's flows with the half of `traffic.counts` that is not fitted."),
    "count_geh_median": Indicator("GEH of counts, median", "number",
        "Among the counts that are not fitted. Below 5 is a close match."),
    "count_geh_share": Indicator("Counts with a GEH below 5", "share",
        "Among the counts that are not fitted."),
}
# fmt: on

WITH_NOTHING_DONE = (
    *("vehicle_km", "co2_kg", "vehicle_hours", "delay_hours", "traffic_km", "traffic_co2_kg"),
    *("cost", "other_traffic_cost", "co2_cost", "total_cost", "transit_trips", "transit_fares"),
    *("peak_parking", "parking_overflow", "overflow_cost"),
)
"""The indicators that are also counted for doing nothing, with ``today_`` before their names."""

INDICATORS |= {
    f"today_{name}": Indicator(
        f"{INDICATORS[name].label}, with nothing done",
        INDICATORS[name].unit,
        f"`{name}` on today's roads, at today's prices, with no policy and no scheme.",
    )
    for name in WITH_NOTHING_DONE
}
