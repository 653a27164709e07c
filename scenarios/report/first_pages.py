"""The first pages of every report: five questions, answered for someone new to the tool.

What was compared, and over what time? Which option is best, and how sure is that? What does it
cost? Who gains and who loses? What does the answer rest on?

The answers come from the appraisal's tables, which runs, studies and searches all have. So every
figure is a year's, for all travellers, against doing nothing. They must print on two pages, so
long lists are cut short.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from scenarios.report.appraisal import (
    CO2,
    MOST_ASSUMPTIONS,
    MOST_OPTIONS,
    Options,
    appraisal_period,
    assumptions,
    costs,
    lever_rows,
    levers,
    made_of,
    parts_by_option,
    parts_of,
    parts_step,
    parts_table,
    present_value,
    ranking,
    ratio_text,
    roughly,
    typeset,
)
from scenarios.report.page import render
from scenarios.report.tables import TextTable
from scenarios.report.wording import (
    capital,
    counted,
    first_sentence,
    is_sample,
    listed,
    lower,
    rounded,
    rounding_step,
    setting_value,
    span_of,
    spelled,
    values_time,
)
from scenarios.settings.presets import PRESETS, preset_values_in
from scenarios.tables.appraisal import COST, KM, NET, OWN_COSTS, PARTIES, SHARING, UNSHARED

_MOST_WARNINGS = 2

# Traffic modellers commonly ask that this share of the counts have a GEH below 5.
_GOOD_FIT = 0.85


@dataclass(kw_only=True)
class ReportAnswer:
    """One question with its answer. The first of the `sentences` is the answer itself.

    `figures` are a label, a value and a note each, and are shown large. `notes` are a list.
    """

    id: str
    question: str
    sentences: list[str]
    figures: list[tuple[str, str, str]] = field(default_factory=list)
    tables: list[TextTable] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def answers_of(options: Options) -> dict[str, ReportAnswer]:
    """The answers by their ids, in the order in which they are read."""
    makers = [_compared, _best, *[_costs, _gains] * bool(options.leader), _rests_on]
    return {answer.id: answer for make in makers for answer in [make(options)]}


def first_pages_html(
    answers: Mapping[str, ReportAnswer], warnings: Sequence[str], kind: str = ""
) -> str:
    """A warning's first sentence says what is wrong. Its remedy is left to the technical part.

    `kind` says whether the page shows people's names and homes.
    """
    return render(
        "first_pages.html",
        kind=kind,
        answers=answers.values(),
        warnings=[first_sentence(warning) for warning in warnings[:_MOST_WARNINGS]],
        more_warnings=len(warnings[_MOST_WARNINGS:]),
    )


def _compared(options: Options) -> ReportAnswer:
    values, count = options.result.appraisal_values, len(options.ranked)
    what = f"{spelled(count)} options, each" if count > 1 else "One scheme,"
    period = f"All figures are for a year of {values.days_per_year:g} working days"
    if options.currency:
        period += f", and money is in {options.currency}"
    # The others build on the first, so it is described even where it is not among the best.
    first, *others = options.descriptions
    shown = options.first(MOST_OPTIONS)
    named = [first, *(variant for variant in others if variant in shown)]
    rows = [[options.label(variant), options.descriptions[variant]] for variant in named]
    sentences = [
        capital(f"{what} against doing nothing: today’s roads, no new policy and no scheme."),
        *_travellers(options),
        f"{period}.",
    ]
    if count == 1:
        return ReportAnswer(
            id="compared",
            question="What was compared?",
            sentences=[sentences[0], rows[0][1], *sentences[1:]],
        )
    cut = f"These pages show the best {spelled(len(shown))}." * (len(shown) < count)
    return ReportAnswer(
        id="compared",
        question="What was compared?",
        sentences=sentences,
        tables=[TextTable(["Option", "What it does"], rows, cut, "options", labels=2)],
    )


def _travellers(options: Options) -> Iterator[str]:
    found = options.indicators
    trips = sum(found.get(name) or 0 for name in ("matched", "unmatched", "cancelled"))
    if trips and not math.isnan(trips):
        ways = ", to work and home again" * bool(options.settings["demand"].get("return_trips"))
        sample = "a sample of " * is_sample(options.settings)
        yield f"The simulated {span_of(found)} has {sample}{counted(round(trips), 'trip')}{ways}."


def _best(options: Options) -> ReportAnswer:
    if options.leader is None:
        return ReportAnswer(id="best", question="Which is best?", sentences=["No run finished."])
    if len(options.ranked) == 1:
        return ReportAnswer(
            id="best",
            question="Is it worth doing?",
            sentences=[*verdict(options), *_share_of_sharing(options, options.leader)],
            figures=_figures(options, options.leader),
            tables=made_of(options, options.leader),
        )
    return ReportAnswer(
        id="best",
        question="Which is best, and how sure is that?",
        sentences=verdict(options),
        tables=[ranking(options, MOST_OPTIONS)],
    )


def verdict(options: Options) -> list[str]:
    """What the leading option is worth, and how far chance and the assumptions move that."""
    variant = options.leader
    if variant is None:
        return []
    sentences = [_worth(options, variant)]
    if not values_time(options.settings):
        sentences.append("That leaves out the time that people lose, which has no value here.")
    sentences += [*_sureness(options, variant), *_lead(options, variant)]
    sentences += _reversal(options, variant)
    if apart := int((options.ranked["rank"].isna() & options.ranked[NET].notna()).sum()):
        sentences.append(
            f"Not ranked, for having other travellers or values: {counted(apart, 'option')}."
        )
    return sentences


def _share_of_sharing(options: Options, variant: str) -> Iterator[str]:
    """A levy may do all the good, so a run with a policy says what the sharing itself adds."""
    nets = lever_rows(options, variant).set_index("lever")[NET]
    if UNSHARED in nets and SHARING in nets:
        policy, sharing = (
            options.money(abs(net), rounding_step(net, math.nan))
            for net in (nets[UNSHARED], nets[SHARING])
        )
        would = "lose" if nets[UNSHARED] < 0 else "bring"
        does = "takes away" if nets[SHARING] < 0 else "adds"
        said = (
            f"Without the matching service the policy would {would} {policy} a year, and the "
            f"service {does} {sharing}"
        )
        if OWN_COSTS in nets:
            said += f", before the {options.money(-nets[OWN_COSTS])} for setting up and running"
        yield f"{said}."


def _runner_up(options: Options, variant: str) -> str | None:
    """The second in rank, if this is the first."""
    ranks = options.ranked["rank"].dropna()
    return str(ranks.index[1]) if len(ranks) > 1 and ranks.index[0] == variant else None


def _worth(options: Options, variant: str) -> str:
    """An option is called the best only if it beats doing nothing and the next beyond chance."""
    row, name = options.ranked.loc[variant], options.name(variant)
    net, second = round(row[NET], 2), _runner_up(options, variant)
    amount = f"about {options.money(abs(net), options.step(variant))} a year"
    amount += ", on the values assumed" * bool(row["least"] < 0 < row["most"])
    if options.chosen:
        name = f"against doing nothing, {name}"
    if second is None or options.chosen:
        if not net:
            return capital(f"{name} makes no difference.")
        if net < 0:
            return capital(f"{name} costs more than it brings: a net loss of {amount}.")
        return capital(f"{name} brings more than it costs: a net benefit of {amount}.")
    if not net:
        return f"No option is better than doing nothing, which {name} equals."
    if net < 0:
        count = int(options.ranked["rank"].notna().sum())
        every = "both" if count == 2 else f"all {spelled(count)}"
        return (
            f"Doing nothing comes out ahead: {every} options cost more than they bring. The "
            f"smallest net loss is that of {name}, {amount}."
        )
    is_sure = row["low"] > 0 and options.ranked.loc[second, "behind_best_low"] > 0
    rank = "is the best option" if is_sure else "comes out highest"
    return capital(f"{name} {rank}, with a net benefit of {amount}.")


def _lead(options: Options, variant: str) -> Iterator[str]:
    if (second := _runner_up(options, variant)) is None or options.chosen:
        return
    row, name = options.ranked.loc[second], options.name(second)
    low, high = row["behind_best_low"], row["behind_best_high"]
    # The gap is that of the two net benefits as they are shown, unless those look the same.
    steps = {each: options.step(each) for each in (variant, second)}
    ahead, behind = (round(options.ranked.loc[each, NET] / s) * s for each, s in steps.items())
    size = ahead - behind if ahead > behind else row["behind_best"]
    gap = options.money(size, min(max(steps.values()), rounding_step(size, math.inf)))
    if not round(row["behind_best"], 2):
        yield capital(f"{name} does just as well.")
    elif low <= 0 <= high:
        yield capital(f"{name} is {gap} a year behind, which could be chance.")
    else:
        yield capital(f"{name} is next, {gap} a year behind.")


def _sureness(options: Options, variant: str) -> Iterator[str]:
    row, step = options.ranked.loc[variant], options.step(variant)
    if not math.isnan(row["least"]) and row["least"] < row["most"]:
        ends = options.between(row["least"], row["most"], step)
        outcome = "so it could gain or lose"
        if row["least"] > 0 or row["most"] < 0:
            outcome = f"so it {'gains' if row['least'] > 0 else 'loses'} in every case tried"
        yield f"With one assumption changed at a time, its net benefit runs from {ends}, {outcome}."
        yield from _weakest_point(options, variant)
    if math.isnan(row["low"]):
        yield "It was simulated once, so how much is chance is not known."
    elif row["low"] < row["high"]:
        step = rounding_step(row[NET], row["high"] - row["low"])
        could_be_none = bool(row["low"] <= 0 <= row["high"])
        doubt = ", so it may be no different from doing nothing" * could_be_none
        yield (
            f"Over {row['n']:,.0f} simulations, chance alone puts it at "
            f"{options.between(row['low'], row['high'], step)}{doubt}."
        )


def _weakest_point(options: Options, variant: str) -> Iterator[str]:
    """Name the assumption that does most to undo the verdict, if it undoes half of it or more."""
    net, ranges = options.ranked.loc[variant, NET], options.result.appraisal_ranges
    if not round(net, 2):
        return
    ends = [
        (row[f"net_at_{end}"] / net, end, row)
        for row in ranges[ranges["variant"] == variant].to_dict("records")
        for end in ("low", "high")
    ]
    share_left, end, row = min(ends, key=lambda one: one[0])
    if share_left > 0.5:
        return

    def told(value: float) -> str:
        return setting_value(row["assumption"], float(f"{value:.3g}"), options.currency)

    said = f"The result rests on {lower(typeset(row['label']))}, taken as {told(row['value'])}"
    if share_left < 0 and not math.isnan(turn := row["switching_value"]):
        side = "below" if end == "low" else "above"
        outcome = "lose" if net > 0 else "gain"
        yield f"{said}: {side} {told(float(f'{turn:.2g}'))} it would {outcome}."
    else:
        left = row[f"net_at_{end}"]
        amount = options.money(left, min(options.step(variant), rounding_step(left, math.inf)))
        yield f"{said}: at {told(row[f'{end}_value'])} its net benefit would be {amount}."


def _reversal(options: Options, variant: str) -> Iterator[str]:
    """Name the first end of an assumption's range at which another option would lead."""
    if _runner_up(options, variant) is None or options.chosen:
        return
    nets = options.ranked.loc[options.ranked["rank"].notna(), NET]
    ranges = options.result.appraisal_ranges
    ranges = ranges[
        ranges["variant"].isin(nets.index) & (ranges["low_value"] < ranges["high_value"])
    ]
    for assumption, rows in ranges.groupby("assumption", sort=False):
        if rows["simulated"].any() and len(rows) < len(nets):
            continue  # Not every option was run at its ends.
        for end in "low", "high":
            at_end = rows.set_index("variant")[f"net_at_{end}"].reindex(nets.index).fillna(nets)
            if round(at_end.max() - max(at_end[variant], 0), 2) > 0:
                best = at_end.idxmax()
                row = rows.iloc[0]
                value = setting_value(assumption, row[f"{end}_value"], options.currency)
                at = value if rows["value"].nunique() == 1 else f"at its {end} end"
                yield (
                    f"If {lower(typeset(row['label']))} were {at}, "
                    f"{options.name(best)} would come first."
                )
                return


def _figures(options: Options, variant: str) -> list[tuple[str, str, str]]:
    row = options.ranked.loc[variant]
    figures = [
        ("Net benefit", rounded(row[NET], options.step(variant)), f"{options.currency} a year")
    ]
    for name, less, more, unit in [
        (KM, "Driving avoided", "Driving added", "km a year"),
        (CO2, "CO₂ avoided", "CO₂ added", "tonnes a year"),
        ("parking_spaces_freed", "Parking freed", "More parking needed", "spaces"),
    ]:
        if not math.isnan(row[name]) and (name != "parking_spaces_freed" or _commutes(options)):
            figures.append((more if row[name] < 0 else less, roughly(abs(row[name])), unit))
    return figures


def _commutes(options: Options) -> bool:
    """Only commuters leave a car standing all day."""
    return bool(options.settings["demand"].get("return_trips")) or pd.notna(
        options.indicators.get("car_driver_share")
    )


def _costs(options: Options) -> ReportAnswer:
    assert options.leader is not None
    variant, name = options.leader, options.name(options.leader)
    row, values = options.ranked.loc[variant], options.result.appraisal_values
    cost, revenue = round(row[COST], 2), round(row["public_revenue_per_year"], 2)
    payer = "the employer’s or the public’s money" if options.is_for_staff else "public money"
    said = f"takes {options.money(cost)} of {payer} a year"
    if not cost:
        said = f"has no {options.spending.lower()} counted against it"
    if revenue:
        said += f", and {'raises' if revenue > 0 else 'loses'} {options.money(abs(revenue))} a year"
        said += " in charges"
    sentences = [capital(f"{name} {said}.")]
    budget = options.ranked[[COST, "public_revenue_per_year"]].round(2)
    if options.is_for_staff and (budget > 0).any(axis=None):
        sentences.append("Below, the public budget stands for the employer’s too.")
    is_alone = len(options.ranked) == 1
    if is_alone and not math.isnan(ratio := row["benefit_cost_ratio"]):
        sentences.append(f"Its benefit–cost ratio is {ratio_text(ratio)}, where 1 breaks even.")
    if is_alone and values.years > 1:
        present = f"{present_value(options, variant)} {options.currency}".strip()
        sentences.append(f"{appraisal_period(options)}, its net present value is {present}.")
    tables = levers(options, [variant]) if is_alone else [costs(options, MOST_OPTIONS)]
    if not is_alone:
        sentences += _lever_sentence(options, variant)
    return ReportAnswer(
        id="costs", question="What does it cost?", sentences=sentences, tables=tables
    )


def _lever_sentence(options: Options, variant: str) -> Iterator[str]:
    """Say which lever does the work, since the one that is paid for may not be it."""
    km = lever_rows(options, variant).set_index("lever")[KM]
    if len(km) > 1 and (km >= 0).all() and km.any():
        shares = (km / km.sum()).sort_values(ascending=False, kind="stable")
        (lever, share), *others = shares[shares >= 0.005].items()
        said = [f"{share:.0%} comes from {_lever_name(lever)}"]
        said += [f"{share:.0%} from {_lever_name(lever)}" for lever, share in others]
        yield f"Of the driving that it avoids, {listed(said)}."


def _lever_name(lever: str) -> str:
    name = typeset(lower(lever))
    needs_no_article = name.startswith(("the ", "sharing", "working", "faster", "other"))
    return name if needs_no_article else f"the {name}"


def _gains(options: Options) -> ReportAnswer:
    assert options.leader is not None
    variant = options.leader
    parts = parts_of(options, variant, "party")
    step = parts_step(options, variant, parts)

    def told(party: str) -> str:
        label = typeset(PARTIES[party])
        return f"{lower(label)} ({options.money(abs(parts[party]), step)} a year)"

    said = []
    if (parts > 0).any():
        said.append(f"the largest gain goes to {told(parts.idxmax())}")
    if (parts < 0).any():
        said.append(f"the largest loss falls on {told(parts.idxmin())}")
    sentence = ", and ".join(said) or "nobody gains or loses"
    if len(options.ranked) == 1:
        tables = parts_table(options, variant, "party", "Who", PARTIES)
    else:
        sentence = f"under {options.name(variant)}, {sentence}"
        tables = [parts_by_option(options, MOST_OPTIONS, "party")]
    return ReportAnswer(
        id="who",
        question="Who gains, and who loses?",
        sentences=[capital(f"{sentence}.")],
        tables=tables,
    )


def _rests_on(options: Options) -> ReportAnswer:
    tables = assumptions(options, options.leader, MOST_ASSUMPTIONS) if options.leader else []
    return ReportAnswer(
        id="rests",
        question="What does the answer rest on?",
        sentences=[*_chief_assumption(options), *fit_to_counts(options)],
        tables=tables,
        notes=[
            *_limits(options),
            *_loop_errors(options),
            *_preset(options),
            *map(typeset, options.result.appraisal_notes),
        ],
    )


def _chief_assumption(options: Options) -> Iterator[str]:
    ranges = options.result.appraisal_ranges
    ranges = ranges[ranges["variant"] == options.leader]
    ranges = ranges[ranges["net_at_low"] != ranges["net_at_high"]]
    if len(ranges):
        label = typeset(ranges["label"].iloc[0])
        yield f"Of the assumptions tried, this matters most: {lower(label)}."
    else:
        yield "The figures are a model’s, and its assumptions were not varied here."


def fit_to_counts(options: Options) -> Iterator[str]:
    """How well the modelled traffic matches the counts that were kept back from its fit."""
    share = options.indicators.get("count_geh_share")
    if not options.settings.get("traffic", {}).get("feedback"):
        yield "Congestion is not modelled, and the model was not checked against traffic counts."
    elif share is None or math.isnan(share):
        yield "The modelled traffic was not checked against traffic counts."
    else:
        said = (
            f"The modelled traffic is close to what was counted at {share:.0%} of the places kept "
            f"back to test it, where {_GOOD_FIT:.0%} is the usual standard"
        )
        yield said + (
            ", so figures for single roads are not reliable." if share < _GOOD_FIT else "."
        )


def _limits(options: Options) -> Iterator[str]:
    """What the simulation is not. The appraisal's own notes follow these."""
    settings = options.settings
    trips, roads = settings.get("trips", {}), settings.get("roads", {})
    has_own_roads = not isinstance(roads, dict) or any(map(roads.get, ("file", "place", "bbox")))
    is_drawn = has_own_roads or settings["demand"].get("rate_per_hour") or trips.get("commuters")
    if trips.get("file") is None and is_drawn:
        yield "The travellers are made up by a model, so this says nothing about the real place."
    if options.indicators.get("participation") == 1 or settings["demand"]["participation"] == 1:
        yield "All who can take part in the scheme do, so this is what is possible, not a forecast."


def _loop_errors(options: Options) -> Iterator[str]:
    """Choices, matches and traffic depend on each other, and are only solved to a tolerance."""
    errors = {"who joins the scheme": "choice_error", "the times on the roads": "loop_error"}
    said = [
        f"{error:.1%} in {what}"
        for what, name in errors.items()
        if (error := options.indicators.get(name) or 0) >= 0.0005
    ]
    if said:
        yield f"Repeating the simulation to let it settle left an error of {listed(said)}."


def _preset(options: Options) -> Iterator[str]:
    if found := preset_values_in(options.settings):
        country = PRESETS[options.settings["preset"]].country
        assumed = sum(value.basis == "assumed" for value in found.values())
        yield (
            f"Of the {len(found)} values taken for {country}, {len(found) - assumed} come from "
            f"published sources or were fitted to them, and {assumed} are assumed. None is local."
        )
