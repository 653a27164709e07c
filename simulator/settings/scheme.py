"""Settings for how rides are made."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bidgen import MAX_PASSENGERS
from matching import check_solver
from simulator.settings.lots import MAX_LOTS, Lot
from simulator.settings.section import DAY_S, Section, money, seconds, setting

Place = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]


class Rides(Section):
    """What a ride must respect, and what it may do on the street."""

    stop_s: float = seconds(
        30.0, "Time at a stop", "The time that a stop takes, however many get in or out."
    )
    max_driver_detour: float = setting(
        0.5,
        "Longest detour for a driver",
        "How much longer than alone a driver's journey may take, stops included.",
        ge=0,
        le=1000,
        unit="share",
    )
    max_passenger_detour: float | None = setting(
        None,
        "Longest detour for a passenger",
        "How much longer than alone a passenger may sit in the car.",
        ge=0,
        le=1000,
        unit="share",
    )
    max_wait_s: float | None = seconds(
        None, "Longest wait", "How long past the earliest departure a passenger will wait."
    )
    en_route: bool = setting(
        False, "Matching on the way", "Drivers who are matched or have left keep bidding."
    )
    max_added_delay_s: float = seconds(
        300.0,
        "Longest added delay",
        "A passenger is promised to be at most this much later than first planned.",
    )
    max_walk_m: float = setting(
        0.0,
        "Longest walk",
        "How far a passenger walks to a pick-up, and from a drop-off.",
        ge=0,
        le=2000,
        unit="m",
    )
    walk_km_per_hour: float = setting(
        4.8, "Speed of walking", "The speed of walking.", ge=0.1, le=50, unit="km/h"
    )
    meeting_points: tuple[Place | int | str, ...] | None = setting(
        None,
        "Meeting points",
        "The stops to walk to, as node ids or `[lat, lon]`; any node if unset.",
    )

    lots: tuple[Lot, ...] = setting(
        (),
        "Car parks and stations",
        "Where a ride can begin or end: a file, or a list of tables, with `name`, `lat`, `lon` and "
        "`spaces`. See [car parks, stations and vans](lots.md).",
        max_length=MAX_LOTS,
        unit="file",
        is_lever=True,
    )
    lots_options: dict[str, Any] = setting(
        {}, "How to read the car parks", "The options of any table, for the file of `lots`."
    )
    lots_open: int | None = setting(
        None,
        "Car parks that are open",
        "Only so many of the first `lots` are open; all if unset. `ridebid sites` ranks them.",
        ge=0,
        needs="rides.lots",
        is_lever=True,
    )
    lot_cost_per_space: float = money(
        1.0,
        "Cost of a space at a lot",
        "What the public pays for each space, used or not. The default is an assumption.",
        "a day",
        needs="rides.lots",
    )
    lot_walk_m: float = setting(
        800.0,
        "Longest walk to a lot or van",
        "How far a rider walks to or from a car park, a station or a van's stop.",
        ge=0,
        le=2000,
        unit="m",
    )

    @property
    def open_lots(self) -> tuple[Lot, ...]:
        return self.lots[: self.lots_open]

    def cost_of(self, lot: Lot) -> float:
        """What the public pays for a lot, a day."""
        return (
            lot.spaces * self.lot_cost_per_space if lot.cost_per_day is None else lot.cost_per_day
        )

    @model_validator(mode="after")
    def _lots_have_their_own_names(self) -> Self:
        names = [lot.name for lot in self.lots]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"rides.lots has two lots called {twice[0]}")
        return self

    @model_validator(mode="after")
    def _points_need_a_walk(self) -> Self:
        if self.meeting_points is not None and "max_walk_m" not in self.model_fields_set:
            raise ValueError("rides.meeting_points needs rides.max_walk_m")
        return self


class Bids(Section):
    """How many bids a driver makes."""

    max_passengers: int = setting(
        3,
        "Most parties in a bid",
        "The most parties that one bid takes on.",
        ge=1,
        le=MAX_PASSENGERS,
    )
    pruning: bool = setting(
        True,
        "Pruning of bids",
        "Bid only for a driver's best sets of passengers. If false, bid for all.",
    )
    per_size: int = setting(
        40,
        "Bundles kept of each size",
        "With pruning, how many passengers a driver considers at a time.",
        ge=1,
        le=1000,
    )
    points_per_end: int = setting(
        1,
        "Meeting points tried",
        "With pruning, the meeting points tried at each end, beside the door.",
        ge=1,
        le=100,
    )


class Matching(Section):
    """The rounds, and how they are cleared."""

    interval_s: float = setting(
        60.0, "Time between rounds", "The time between rounds.", ge=0.1, le=DAY_S, unit="s"
    )
    solver: Any = setting(
        "ccpso",
        "Solver",
        "A solver's name, or your own as `module:function`; from Python, a function too.",
    )
    options: dict[str, Any] = setting({}, "Solver's options", "The solver's parameters.")
    objective: Literal["savings", "benefit", "incentive"] = setting(
        "savings",
        "Aim of the matching",
        "What a round maximises: money, money less time and reluctance, or the paper's F.",
    )
    min_incentive: float = setting(
        0.0,
        "Least incentive of a ride",
        "Admit only rides whose own F reaches this.",
        ge=0,
        le=1,
        unit="share",
    )
    as_published: bool = setting(
        False, "Search as published", "Search as the paper does. It suits only tiny rounds."
    )
    standing_groups: bool = setting(
        False,
        "Standing groups",
        "Form groups that travel together all week, both ways. The rounds fill what is left.",
    )
    late_commitment: bool = setting(
        False,
        "Late commitment",
        "A match goes back into each round until one of its people has to leave.",
    )
    notice_s: float = seconds(
        0.0,
        "Notice of a match",
        "With late commitment, a match is firm this long before its first departure.",
        needs="matching.late_commitment",
    )
    certify: bool = setting(
        False, "Proof over all bundles", "Also measure what pruning loses, as `full_gap`."
    )
    hindsight: bool = setting(
        False, "Comparison with hindsight", "Also match the whole day as if all were known at once."
    )
    save_rounds: Literal["all"] | tuple[int, ...] = setting(
        (),
        "Rounds kept",
        "Keep the auctions of these rounds, numbered as in `rounds.csv`, or of `all`.",
    )

    @model_validator(mode="after")
    def _solver_exists(self) -> Self:
        if self.standing_groups and (self.objective == "incentive" or self.as_published):
            raise ValueError(
                "matching.standing_groups needs the objective savings or benefit, and not "
                "matching.as_published"
            )
        check_solver(
            self.solver,
            objective=self.objective,
            as_published=self.as_published,
            options=self.options,
        )
        return self
