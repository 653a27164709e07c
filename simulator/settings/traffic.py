"""Settings for how roads fill."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from simulator.settings.section import Section, setting

_ByClass = dict[str, Annotated[float, Field(gt=0, le=1e6, strict=True)]]


class TrafficSettings(Section):
    """How roads fill: in a run with `feedback`, and in `ridebid assign`."""

    feedback: bool = setting(
        False,
        "Congestion",
        "Model [congestion](traffic.md): speeds follow the traffic.",
        changes="travellers",
        only_in_runs=True,
    )
    periods: tuple[Annotated[float, Field(ge=0, lt=24)], ...] = setting(
        (0.0, 12.0),
        "Periods of traffic",
        "With feedback, the hours at which periods begin. Each has its own flows and times.",
        min_length=1,
        max_length=24,
        needs="traffic.feedback",
        changes="travellers",
        only_in_runs=True,
    )
    other_trips: Path | None = setting(
        None,
        "Other traffic",
        "With feedback, a matrix or trip file of the vehicles that are not simulated.",
        needs="traffic.feedback",
        changes="travellers",
        only_in_runs=True,
    )
    counts: Path | None = setting(
        None,
        "Traffic counts",
        "With feedback, a table of counted vehicles, to which other traffic is fitted.",
        needs="traffic.feedback",
        changes="travellers",
        only_in_runs=True,
    )
    other_trips_options: dict[str, Any] = setting(
        {},
        "How other traffic is read",
        "How to read `other_trips`: any keys of `[trips]` that concern a file, as in "
        '`{columns = {trips = "Kfz"}}`.',
        needs="traffic.feedback",
        changes="travellers",
        only_in_runs=True,
    )
    counts_options: dict[str, Any] = setting(
        {},
        "How counts are read",
        "How to read `counts`, by the options of any table.",
        needs="traffic.feedback",
        changes="travellers",
        only_in_runs=True,
    )
    peak_hour_share: float = setting(
        0.09,
        "Peak hour's share of the day",
        "The share of a day's count that passes in the busiest hour.",
        gt=0,
        le=1,
        unit="share",
        needs="traffic.feedback",
        changes="travellers",
        only_in_runs=True,
    )
    carpool_share: float | None = setting(
        None,
        "Carpools among other traffic",
        "The share of the other traffic that has two aboard. If unset, that of the simulated cars "
        "without the scheme.",
        ge=0,
        le=1,
        unit="share",
        needs="traffic.feedback",
        changes="travellers",
        only_in_runs=True,
    )
    tolerance: float = setting(
        1e-3,
        "Tolerance of the traffic loop",
        "Feedback ends once the link times in force and those that the cars cause differ by this "
        "share.",
        ge=0,
        lt=1,
        unit="share",
        needs="traffic.feedback",
        only_in_runs=True,
    )
    max_loops: int = setting(
        8,
        "Most loops",
        "The most times that a day is simulated, for traffic and choices to settle.",
        ge=1,
        le=1000,
        only_in_runs=True,
    )
    gap: float = setting(
        1e-6,
        "Gap of an assignment",
        "An assignment stops at this relative gap.",
        ge=1e-14,
        lt=1,
        needs="traffic.feedback",
    )
    max_iterations: int = setting(
        200,
        "Most iterations of an assignment",
        "An assignment stops after this many iterations at most.",
        ge=0,
        le=100_000,
        needs="traffic.feedback",
    )
    period_hours: float | None = setting(
        None,
        "Length of a period",
        "Spread all the trips, or with feedback each period's, evenly over this long. If unset, "
        "their departures decide.",
        ge=0.01,
        le=24 * 366,
        unit="hours",
        needs="traffic.feedback",
        changes="travellers",
    )
    demand_factor: float = setting(
        1.0,
        "Factor for other traffic",
        "Multiply the vehicles by this, for other traffic. A sample is scaled up anyway.",
        gt=0,
        le=1e6,
        needs="traffic.feedback",
        changes="travellers",
    )
    elasticity: float = setting(
        0.0,
        "Elasticity of other traffic",
        "With feedback, the % by which other traffic changes when its time and tolls are 1% more.",
        ge=-2,
        le=0,
        needs="traffic.feedback",
        changes="values",
        only_in_runs=True,
    )
    loading_points: int = setting(
        1000,
        "Loading points",
        "Gather the trips' ends onto about this many nodes, if they use more.",
        ge=1,
        needs="traffic.feedback",
        changes="travellers",
    )
    lanes: _ByClass = setting(
        {},
        "Lanes by class of road",
        "Lanes each way where the roads do not say, by class, as in `{primary = 2}`.",
        needs="traffic.feedback",
        changes="travellers",
    )
    lane_capacity_per_hour: _ByClass = setting(
        {},
        "Capacity of a lane",
        "A lane's cars where the roads give no capacity, by class, as in `{primary = 900}`.",
        unit="cars an hour",
        needs="traffic.feedback",
        changes="travellers",
    )
    bpr_b: float = setting(
        0.15,
        "Delay at capacity",
        "The share by which a road at capacity is slower than when empty.",
        ge=0,
        le=1000,
        unit="share",
        needs="traffic.feedback",
        changes="travellers",
    )
    bpr_power: float = setting(
        4.0,
        "Power of the delay curve",
        "The power of flow over capacity in that delay.",
        ge=1,
        le=20,
        needs="traffic.feedback",
        changes="travellers",
    )
    car_equivalents: dict[str, Annotated[float, Field(ge=0, le=100)]] = setting(
        {},
        "Car equivalents",
        "In `ridebid assign`, read the matrices as classes of vehicle that each take the room of "
        "this many cars, as in `{truck = 2.5}`. 0 leaves one out.",
    )
    toll_weight: float | None = setting(
        None,
        "Weight of tolls on a route",
        "The time that a unit of toll weighs, in a TNTP file's units. If unset, its header's or 0.",
        ge=0,
        le=1e9,
        needs="traffic.feedback",
        changes="travellers",
    )
    distance_weight: float | None = setting(
        None,
        "Weight of distance on a route",
        "The minutes that a km weighs in the choice of a route; for a TNTP file, in its own units.",
        ge=0,
        le=1e9,
        needs="traffic.feedback",
        changes="travellers",
    )
    time_unit: Literal["seconds", "minutes", "hours"] = setting(
        "minutes",
        "Unit of a TNTP file's times",
        "What a TNTP file's free-flow times count.",
        needs="traffic.feedback",
        changes="travellers",
    )

    @field_validator("periods")
    @classmethod
    def _in_order(cls, hours: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(hours)))

    @field_validator("other_trips", "counts")
    @classmethod
    def _absolute(cls, path: Path | None) -> Path | None:
        return path and path.expanduser().absolute()

    @model_validator(mode="after")
    def _no_less_than_is_simulated(self) -> Self:
        if self.feedback and self.demand_factor < 1:
            raise ValueError(
                "with traffic.feedback every simulated car is on the roads, so "
                "traffic.demand_factor cannot be below 1"
            )
        return self
