"""Settings for prices and policy. All money is in one currency of the user's choice."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from matching import UserFunction
from simulator.settings.scheme import Place
from simulator.settings.section import MOST_MONEY, Section, money, seconds, setting, share

Occupancy = Annotated[int, Field(ge=2, le=8)]
Places = tuple[str | int, ...]
Spaces = Annotated[int, Field(ge=0, le=10**7)]
Days = Annotated[int, Field(ge=0, le=7)]


class Costs(Section):
    """What travel costs. The defaults come to 0.39 a km."""

    per_km: float = money(
        0.32, "Running cost, fuel aside", "A car's running cost, fuel aside.", per="a km"
    )
    fuel_price: float = money(0.70, "Price of fuel", "The price of a litre of fuel.", per="a litre")
    usual_fuel_price: float | None = money(
        None,
        "Today's price of fuel",
        "The price at which people took their usual modes; if unset, `fuel_price` as it is when "
        "mode choice is turned on.",
        per="a litre",
        changes="values",
        changes_if="behaviour.mode_choice",
    )
    fuel_l_per_km: float = setting(
        0.1, "Use of fuel", "A car's use of fuel.", ge=0, le=10, unit="litres a km"
    )
    co2_kg_per_l: float = setting(
        2.35, "CO2 of fuel", "The CO2 of a litre of fuel.", ge=0, le=100, unit="kg a litre"
    )
    fare_base: float = money(
        0.0,
        "Fare when alone, fixed part",
        "The fixed part of a passenger's fare when alone.",
        per="a trip",
    )
    fare_per_km: float | None = money(
        None,
        "Fare when alone, by distance",
        "That fare's part for each km; the cost of driving if unset.",
        per="a km",
    )
    fare_per_minute: float = money(
        0.0, "Fare when alone, by time", "That fare's part for each minute.", per="a minute"
    )
    transit_fare: float = money(
        2.0,
        "Fare on public transport",
        "What a commuter on public transport pays each way, and costs to carry.",
        per="a trip",
    )
    usual_transit_fare: float | None = money(
        None,
        "Today's fare on public transport",
        "The fare at which people took their usual modes; if unset, `transit_fare` as it is when "
        "`behaviour.price_response` is given.",
        per="a trip",
        needs="behaviour.price_response",
        changes="values",
    )
    fallback_base: float = money(
        3.0,
        "Taxi fare, fixed part",
        "The fixed part of a stranded rider's taxi fare.",
        per="a trip",
    )
    fallback_per_km: float = money(
        1.5, "Taxi fare, by distance", "That taxi fare's part for each km.", per="a km"
    )
    parking_elsewhere: float = money(
        0.0,
        "Price of parking elsewhere",
        "What a driver who finds no space at work pays to park elsewhere.",
        per="a day",
        needs="_has_car_parks",
        changes="values",
    )
    parking_elsewhere_s: float = seconds(
        600.0,
        "Time to park elsewhere",
        "The time that this driver loses that day, in searching and on foot.",
        needs="_has_car_parks",
        changes="values",
    )
    co2_price_per_tonne: float = money(
        0.0,
        "Value of CO2",
        "The harm of a tonne of CO2. It counts in the net benefit, and nobody pays it.",
        per="a tonne",
        changes="values",
    )
    currency: str | None = setting(
        None,
        "Currency",
        "Shown with sums of money, such as `EUR`. It converts nothing.",
        max_length=16,
        changes="values",
    )

    @field_validator("currency")
    @classmethod
    def _one_line(cls, currency: str) -> str | None:
        if not currency.isprintable():
            raise ValueError("a currency is a name or sign on one line, such as EUR")
        return currency.strip() or None

    @property
    def driving_per_km(self) -> float:
        return self.per_km + self.fuel_price * self.fuel_l_per_km


class Policy(Section):
    """The levers. Subsidies count parties, and the kilometres that they would go alone."""

    subsidy_per_passenger: float = money(
        0.0,
        "Subsidy to drivers",
        "Paid to a driver for each passenger carried.",
        per="a passenger",
        is_lever=True,
    )
    subsidy_per_km: float = money(
        0.0,
        "Subsidy to drivers, by distance",
        "Paid to a driver for each kilometre of a passenger's trip.",
        per="a passenger-km",
        is_lever=True,
    )
    subsidy_floor: float = money(
        0.0,
        "Least subsidy to drivers",
        "The least that a driver is paid for a passenger.",
        per="a passenger",
        is_lever=True,
    )
    subsidy_cap: float | None = money(
        None,
        "Greatest subsidy to drivers",
        "The most that a driver is paid for a passenger.",
        per="a passenger",
        is_lever=True,
    )
    passenger_subsidy_per_trip: float = money(
        0.0,
        "Subsidy to passengers",
        "Paid to a passenger for a shared ride.",
        per="a trip",
        is_lever=True,
    )
    passenger_subsidy_per_km: float = money(
        0.0,
        "Subsidy to passengers, by distance",
        "Paid to a passenger for each kilometre.",
        per="a km",
        is_lever=True,
    )
    passenger_subsidy_floor: float = money(
        0.0,
        "Least subsidy to passengers",
        "The least that a passenger is paid.",
        per="a trip",
        is_lever=True,
    )
    passenger_subsidy_cap: float | None = money(
        None,
        "Greatest subsidy to passengers",
        "The most that a passenger is paid. It is never more than the solo fare.",
        per="a trip",
        is_lever=True,
    )
    subsidy_min_km: float = setting(
        0.0,
        "Shortest trip that is subsidised",
        "Neither subsidy is paid for a passenger whose own trip is shorter.",
        unit="km",
        ge=0,
        le=10_000,
        is_lever=True,
    )
    subsidy_transit_ratio: float | None = setting(
        None,
        "No subsidy where public transport is this quick",
        "No subsidy is paid for a trip that public transport makes in at most this many "
        "times the drive.",
        unit="times the drive",
        gt=0,
        le=100,
        is_lever=True,
    )
    transit_time_saving: float = setting(
        0.0,
        "Time saved on public transport",
        "The share by which trips by public transport get quicker, from door to door. Below "
        "0 they get slower.",
        unit="share",
        ge=-10,
        lt=1,
        is_lever=True,
    )
    fallback_guarantee: float = share(
        0.0,
        "Fare paid for the unmatched",
        "The share of an unmatched passenger's solo fare that the public pays.",
        is_lever=True,
    )
    guaranteed_ride_home: bool = setting(
        False,
        "Guaranteed ride home",
        "The public pays a stranded rider's fare home.",
        needs="demand.return_trips",
        is_lever=True,
    )
    guarantee_limit: float | None = share(
        None,
        "Limit on claims for a ride home",
        "The most claims that a rider may make, over the days ridden: 4 in 220 is 0.018.",
        needs="behaviour.stranding_cost",
    )
    budget: float | None = money(
        None,
        "Budget for the days simulated",
        "The most spent on subsidies and guarantee, over all days.",
        is_lever=True,
    )
    subsidy_last_day: int | None = setting(
        None,
        "Last day of subsidies",
        "The last day of subsidies and guarantee, counted from 1.",
        ge=0,
        is_lever=True,
    )
    commission: float = share(
        0.0,
        "Operator's commission",
        "The operator's share of each passenger's solo fare.",
        is_lever=True,
    )
    min_discount: float = share(
        0.0,
        "Least saving in a ride",
        "Everyone in a ride saves at least this share of going alone.",
        is_lever=True,
    )
    sharing: Literal["proportional", "equal", "driver_share", "shapley"] = setting(
        "proportional", "Rule for sharing the savings", "How a ride's surplus is shared out."
    )
    driver_share: float = share(
        0.5,
        "Driver's share of the savings",
        "The driver's share of the surplus under the rule `driver_share`.",
        needs="policy.sharing=driver_share",
    )
    pricing: Any = setting(
        None,
        "Pricing rule",
        "[Your own rule](pricing.md) for who pays what, in place of `sharing`, as "
        "`module:function`; from Python, a function too.",
    )
    pricing_options: dict[str, Any] = setting(
        {},
        "Options of the pricing rule",
        "The further parameters of your pricing rule.",
        needs="policy.pricing",
    )
    workplaces: Places = setting(
        (),
        "Workplaces in the scheme",
        "Only those bound for these may take part: zones by id or name, or node ids.",
    )
    home_zones: Places = setting(
        (),
        "Home zones in the scheme",
        "Only those who set out from these zones or nodes may take part.",
    )
    parking_charge: float = money(
        0.0,
        "Parking charge",
        "Charged for each car parked at work, once a day.",
        per="a day",
        is_lever=True,
    )
    parking_zones: Places = setting(
        (),
        "Zones with a parking policy",
        "The zones in which the parking charge and the cash-out apply; all if unset.",
        is_lever=True,
    )
    parking_charge_by_zone: dict[str, Annotated[float, Field(ge=0, le=MOST_MONEY)]] = setting(
        {},
        "Parking charge by zone",
        "Other charges in some zones, as in `{Centre = 8}`.",
        unit="money a day",
        is_lever=True,
    )
    parking_carpool_discount: float = share(
        0.0,
        "Parking discount for carpools",
        "The share let off a car that brings a passenger.",
        is_lever=True,
    )
    parking_spaces: Spaces | dict[str, Spaces] | None = setting(
        None,
        "Parking spaces",
        "The spaces at each workplace, or by site, as in `{North = 600, South = 300}`. If unset, "
        "there is room for all.",
    )
    carpool_bays: Spaces | dict[str, Spaces] = setting(
        0,
        "Bays reserved for carpools",
        "How many of the spaces are kept for cars with a passenger: a number, or by site.",
        needs="_has_car_parks",
        is_lever=True,
    )
    days_on_site: Days | dict[str, Days] | None = setting(
        None,
        "Days on site",
        "The most days a week that staff come in; they work the others at home. A number, or by "
        "the staff list's `shift`, as in `{office = 3}`.",
        is_lever=True,
    )
    cash_out: float = money(
        0.0,
        "Payment for not parking",
        "Paid each day to all who work in `parking_zones` and park no car.",
        per="a day",
        is_lever=True,
    )
    toll: float = money(
        0.0,
        "Toll",
        "Charged each time that a car enters the toll area.",
        per="an entry",
        is_lever=True,
    )
    toll_area: tuple[Place, ...] | None = setting(
        None,
        "Toll area",
        "The corners of the toll area, each as `[lat, lon]`.",
        min_length=3,
        is_lever=True,
    )
    toll_discounts: dict[Occupancy, Annotated[float, Field(ge=0, le=1)]] = setting(
        {},
        "Toll discount for carpools",
        "The share of the toll let off a car with at least so many aboard, as in `{3 = 0.58}`.",
        unit="share",
        is_lever=True,
    )
    toll_value_of_time_per_hour: float = setting(
        15.0,
        "Toll that is worth an hour's detour",
        "The toll that drivers would go an hour out of their way to avoid.",
        ge=0.01,
        le=1e12,
        unit="money an hour",
    )
    lane_roads: tuple[str | int, ...] = setting(
        (),
        "Roads with a carpool lane",
        "The roads with a carpool lane: street names, `highway` classes or OSM way ids.",
        is_lever=True,
    )
    lane_min_occupancy: Occupancy = setting(
        2,
        "Least aboard in the carpool lane",
        "How many aboard, with the driver, may use it.",
        unit="people",
        is_lever=True,
    )
    lane_kind: Literal["take", "add"] | None = setting(
        None,
        "Carpool lane",
        "With `traffic.feedback`: whether it takes one of the road's lanes or adds one. Its speed "
        "is then a result.",
        needs="traffic.feedback",
        is_lever=True,
    )
    lane_toll_per_km: float | None = money(
        None,
        "Toll in the carpool lane",
        "What cars with fewer aboard pay to use such a lane. If unset, they may not.",
        per="a km",
        needs="policy.lane_kind",
        is_lever=True,
    )
    lane_speed_gain: float = setting(
        0.0,
        "Speed gained in the carpool lane",
        "How much faster the lane is than the road was: 0.5 is half as fast again.",
        ge=0,
        le=10,
        unit="share",
        is_lever=True,
    )
    lane_speed_loss: float = setting(
        0.0,
        "Speed lost in the other lanes",
        "How much slower the road's other lanes become.",
        ge=0,
        le=0.95,
        unit="share",
        is_lever=True,
    )

    @field_validator("workplaces", "home_zones", "parking_zones", mode="before")
    @classmethod
    def _one_or_more(cls, places: object) -> object:
        return (places,) if type(places) in (str, int) else places

    @field_validator("parking_charge_by_zone", "parking_spaces", "carpool_bays", mode="before")
    @classmethod
    def _zones_as_text(cls, charges: object) -> object:
        return {str(k): v for k, v in charges.items()} if isinstance(charges, dict) else charges

    def _pricing_function(self) -> UserFunction:
        return UserFunction(self.pricing, "pricing rule", 1, ["rng"], self.pricing_options)

    @model_validator(mode="after")
    def _levers_are_complete(self) -> Self:
        if self.pricing is not None:
            self._pricing_function().check()
        if self.toll and self.toll_area is None:
            raise ValueError("policy.toll needs policy.toll_area")
        if (self.lane_speed_gain or self.lane_speed_loss) and not self.lane_roads:
            raise ValueError("a carpool lane needs policy.lane_roads")
        for name in "subsidy", "passenger_subsidy":
            cap = getattr(self, f"{name}_cap")
            if cap is not None and getattr(self, f"{name}_floor") > cap:
                raise ValueError(f"policy.{name}_floor is above policy.{name}_cap")
        return self
