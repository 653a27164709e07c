"""Settings for who travels, and how they decide."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from simulator.settings.section import MOST_MONEY, Section, money, seconds, setting, share

MAX_SEATS = 99

# A working day with a morning and an evening peak. The shape is our own assumption.
_BEFORE_NOON = 1, 0.5, 0.5, 0.5, 1, 3, 9, 18, 20, 12, 10, 10
_AFTER_NOON = 11, 11, 12, 15, 19, 20, 15, 10, 7, 5, 4, 2


class Demand(Section):
    """The travellers. The first five settings are for generated trips."""

    rate_per_hour: float | None = setting(
        None,
        "Trips generated",
        "Generate this many trips an hour on average; 1,000 if unset.",
        gt=0,
        unit="an hour",
        needs="generates_trips",
        changes="travellers",
    )
    hours: float | None = setting(
        None,
        "Length of the demand",
        "Generate trips for this long; one hour if unset.",
        gt=0,
        le=24 * 366,
        unit="hours",
        needs="generates_trips",
        changes="travellers",
    )
    start_hour: float = setting(
        7.0,
        "First hour of the demand",
        "The hour of the day at which they begin.",
        ge=0,
        lt=24,
        needs="generates_trips",
        changes="travellers",
    )
    profile: tuple[Annotated[float, Field(ge=0)], ...] = setting(
        tuple(map(float, _BEFORE_NOON + _AFTER_NOON)),
        "Demand through the day",
        "A weight for each hour from midnight, which spreads them over the day.",
        min_length=24,
        max_length=24,
        needs="generates_trips",
        changes="travellers",
    )
    mean_trip_km: float | None = setting(
        None,
        "Mean length of a trip",
        "The mean length to aim at; if unset, 5 km or what suits a smaller map.",
        gt=0,
        le=1000,
        unit="km",
        needs="generates_trips",
        changes="travellers",
    )
    driver_share: float = share(
        0.4,
        "Share who drive",
        "Of the trips with no role, the share who drive.",
        changes="travellers",
        changes_if="_roles_change_costs",
    )
    either_share: float = share(
        0.0,
        "Share who may drive or ride",
        "Of the trips with no role, the share who may drive or ride. It is drawn first.",
        changes="travellers",
        changes_if="_roles_change_costs",
    )
    seats: int = setting(
        3,
        "Free seats in a car",
        "The free seats of a driver whose trip names none.",
        ge=0,
        le=MAX_SEATS,
    )
    announce_ahead_s: float = seconds(
        600.0, "Booking ahead", "How long before its departure a trip is announced, unless it says."
    )
    flexibility_s: float = seconds(
        600.0,
        "Later arrival accepted",
        "How much later than alone a traveller may arrive, unless the trip says.",
    )
    early_s: float = seconds(
        0.0,
        "Earlier start accepted",
        "How much earlier than usual a traveller will leave for a ride.",
    )
    patience_s: float | None = seconds(
        None,
        "Wait for a match",
        "The unmatched leave this long after their departure; if unset, at the last moment.",
    )
    participation: float = share(
        1.0,
        "Share who take part",
        "The share who join the scheme. Where joining is a choice, it is the share with no policy.",
    )
    would_drive_share: float = share(
        1.0,
        "Passengers who would go by car",
        "The share of passengers who go by car when alone, where usual modes are not given.",
        changes="travellers",
    )
    return_trips: bool = setting(
        False,
        "Ways home",
        "Each trip is a commute, and its traveller also goes home.",
        changes="travellers",
    )
    stay_hours: float = setting(
        8.5,
        "Time at work",
        "The mean time from arriving to going home.",
        gt=0,
        le=24,
        unit="hours",
        needs="demand.return_trips",
        changes="travellers",
    )
    stay_spread_hours: float = setting(
        0.75,
        "Spread of the time at work",
        "The standard deviation of that stay.",
        ge=0,
        le=12,
        unit="hours",
        needs="demand.return_trips",
        changes="travellers",
    )
    both_ways_share: float = share(
        0.0,
        "Share who book both ways",
        "The share who ride to work only if a ride home is booked with it.",
        needs="demand.return_trips",
    )


class Behaviour(Section):
    """What travellers weigh against money. With the defaults, any saving will do."""

    value_of_time_per_hour: float = money(
        0.0,
        "Value of time",
        "What the mean traveller would pay to save an hour in a car.",
        per="an hour",
        changes="values",
    )
    value_of_time_spread: float = setting(
        0.5,
        "Spread of the value of time",
        "How much that differs between people: its standard deviation over its mean.",
        ge=0,
        le=10,
        needs="behaviour.value_of_time_per_hour",
        changes="values",
    )
    wait_weight: float = setting(
        1.0,
        "Weight of waiting",
        "What a minute of leaving later than wished weighs, in minutes in a car.",
        ge=0,
        le=10,
        needs="behaviour.value_of_time_per_hour",
        changes="values",
    )
    early_weight: float = setting(
        1.0,
        "Weight of leaving early",
        "What a minute of leaving earlier weighs.",
        ge=0,
        le=10,
        needs="behaviour.value_of_time_per_hour",
        changes="values",
    )
    walk_weight: float = setting(
        1.0,
        "Weight of walking",
        "What a minute on foot weighs, likewise.",
        ge=0,
        le=10,
        needs="behaviour.value_of_time_per_hour",
        changes="values",
    )
    reluctance: float = money(
        0.0,
        "Reluctance to share",
        "The mean saving that a traveller wants for sharing at all.",
        per="a ride",
    )
    reluctance_spread: float = setting(
        0.5,
        "Spread of the reluctance",
        "How much that differs between people: its standard deviation over its mean.",
        ge=0,
        le=10,
    )
    stranding_fear: float = money(
        0.0,
        "Fear of being stranded",
        "What a passenger wants on top, for the risk of being left without a ride.",
        per="a ride",
    )
    stranding_cost: float | None = money(
        None,
        "Trouble of being stranded",
        "Makes riders weigh stranding by its real chance: what it costs them in trouble, on top of "
        "any taxi.",
        per="a time",
        needs="demand.return_trips",
    )
    mode_choice: bool = setting(
        False,
        "Choice of mode",
        "Prices and times move commuters between driving and the other modes.",
        changes="values",
    )
    price_response: float | None = setting(
        None,
        "Response to price",
        "How strongly: the fall in the log-odds of going by car when a day's driving costs one "
        "unit of money more. If unset, it follows from `fuel_elasticity`.",
        unit="log-odds per money a day",
        gt=0,
        le=1000,
        needs="behaviour.mode_choice",
        changes="values",
    )
    fuel_elasticity: float = setting(
        -0.1,
        "Elasticity of driving to the price of fuel",
        "Without `price_response`, the % by which car-km change when fuel is 1% dearer.",
        ge=-2,
        lt=0,
        needs="_responds_by_fuel",
        changes="values",
    )
    carpool_response: float | None = setting(
        None,
        "Response of informal carpools",
        "How many times as strongly people move between driving alone and an informal carpool. "
        "If unset, today's carpools stay as they are.",
        unit="times",
        ge=1,
        le=100,
        needs="behaviour.mode_choice",
        changes="values",
    )
    joining_response: float = setting(
        0.0,
        "Response of joining to the gain",
        "Makes joining a choice: the % by which the odds of it rise when a large expected gain is "
        "1% larger. At 0, members are drawn at random.",
        ge=0,
        le=5,
    )
    joining_threshold: float = setting(
        0.1,
        "Gain that people begin to notice",
        "The expected gain of a day below which people hardly tell one gain from another.",
        unit="money a day",
        gt=0,
        le=MOST_MONEY,
        needs="behaviour.joining_response",
    )
    days: int = setting(
        1,
        "Days simulated",
        "Repeat the trips on this many days, between which people join and leave.",
        ge=1,
        le=1000,
        changes="travellers",
        changes_if="_has_cancellations",
    )
    daily_effort: float = money(
        0.0,
        "Effort of taking part",
        "What a day of taking part costs in trouble, ride or no ride.",
        per="a day",
    )
    learning_rate: float = share(
        0.3, "Speed of learning", "The weight of the latest day in a member's opinion."
    )
    word_of_mouth: float = share(
        0.3,
        "Word of mouth",
        "The chance a day that an outsider asks someone, and joins if that is a glad member. Where "
        "joining is a choice, the chance that anyone makes it anew.",
    )

    @property
    def has_expectations(self) -> bool:
        """Whether anyone's choice rests on how the day will go."""
        return bool(self.joining_response) or self.stranding_cost is not None


class Modes(Section):
    """Public transport, cycling and walking. A matrix in `[trips]` wins over a stated speed."""

    transit_km_per_hour: float | None = setting(
        None,
        "Speed of public transport",
        "Public transport's speed along the car's route, stops included. If unset, its time "
        "is not known.",
        unit="km/h",
        ge=1,
        le=300,
        changes="travellers",
    )
    transit_access_s: float = seconds(
        900.0,
        "Walks and waits for public transport",
        "The time to walk to public transport and wait for it, one way.",
        needs="modes.transit_km_per_hour",
        changes="travellers",
    )
    cycling_km_per_hour: float | None = setting(
        None,
        "Speed of cycling",
        "If unset, the time by bicycle is not known. Walking is at `rides.walk_km_per_hour`.",
        unit="km/h",
        ge=1,
        le=50,
        changes="travellers",
    )
    max_transit_s: float | None = seconds(
        None,
        "Longest trip by public transport",
        "Nobody switches to public transport for a trip that would take longer.",
        changes="values",
        needs="behaviour.mode_choice",
    )
    max_active_s: float | None = seconds(
        None,
        "Longest walk or ride by bicycle",
        "Nobody switches to walking or cycling for a trip that would take longer.",
        changes="values",
        needs="behaviour.mode_choice",
    )


class Cancellations(Section):
    """Travellers who do not travel after all. One who may take either role counts as a driver."""

    drivers: float = share(
        0.0,
        "Drivers who cancel",
        "The share of drivers who cancel before their departure time.",
        changes="travellers",
    )
    passengers: float = share(
        0.0,
        "Passengers who cancel",
        "The share of passengers who cancel before theirs.",
        changes="travellers",
    )
    driver_no_shows: float = share(
        0.0,
        "Drivers who do not turn up",
        "The share of drivers who stay away without a word.",
        changes="travellers",
    )
    passenger_no_shows: float = share(
        0.0,
        "Passengers who do not turn up",
        "The share of passengers who stay away without a word.",
        changes="travellers",
    )

    @model_validator(mode="after")
    def _at_most_everyone(self) -> Self:
        if max(self.drivers + self.driver_no_shows, self.passengers + self.passenger_no_shows) > 1:
            raise ValueError("a role's cancellations and no-shows add up to more than 1")
        return self
