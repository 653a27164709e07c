"""What a run found: its first pages, and the simulated day behind them.

The first pages are the appraisal's, by the year and against doing nothing. The day's figures are
the run's own indicators, which are set against the same travellers going as usual at the same
prices. The page, the notebook and the terminal all tell them from here.
"""

from collections.abc import Iterator
from typing import NamedTuple

from scenarios.report.appraisal import Options
from scenarios.report.first_pages import ReportAnswer, answers_of
from scenarios.report.run import commuting, week
from scenarios.report.tables import Cell, TextTable, verdict_of
from scenarios.report.wording import (
    counted,
    currency_of,
    formatted,
    label_under,
    levers_in,
    scheme_described,
    span_of,
    values_time,
    verdict,
)
from scenarios.tables.run import RunTables
from simulator import INDICATORS

ROLES = {"driver": "of drivers", "passenger": "of riders", "either": "of either role"}


def options_of(result: RunTables) -> Options:
    """A run is an appraisal's only option."""
    name = result.summary["name"]
    trips, has_policy = result.trips, bool(levers_in(result.settings))
    places: dict[str, str] = {}
    for end in ("origin", "destination") if has_policy and "origin_name" in trips else ():
        named = trips[[f"{end}_zone", f"{end}_name"]].drop_duplicates().to_numpy()
        places |= {zone: name for zone, name in named if name}
    return Options(
        result=result,
        settings=result.settings,
        descriptions={name: scheme_described(result.settings, result.summary, places)},
        names={name: "the scheme with its policy" if has_policy else "the scheme"},
        indicators=result.summary,
    )


def answers(result: RunTables) -> dict[str, ReportAnswer]:
    """The first pages, with what sharing means for one trip."""
    found = answers_of(options_of(result))
    if "who" in found:
        found["who"].sentences += _mean_trip(result)
    if result.summary.get("parking_overflow") is not None:
        fit = ReportAnswer(
            id="fit", question="Do the cars fit?", sentences=week.fit_sentences(result)
        )
        found = {"compared": found["compared"], "fit": fit} | found
    return found


def reference_of(result: RunTables) -> str:
    """What to call the ``solo_`` indicators. If some change mode, not all is due to sharing."""
    return "going as usual" if result.summary.get("switched") else "without sharing"


class IndicatorRow(NamedTuple):
    """An indicator beside its reference, as text. `bars` are their lengths, of at most 1."""

    name: str
    label: str
    definition: str
    value: str
    solo: str = ""
    change: str = ""
    verdict: str = ""
    bars: tuple[float, float] = (0.0, 0.0)


def indicator(result: RunTables, name: str) -> IndicatorRow:
    """A share changes by points, and anything else by per cent."""
    summary, currency, defined = result.summary, currency_of(result.settings), INDICATORS[name]
    value, solo = summary.get(name), summary.get(f"solo_{name}")
    label, definition = label_under(result.settings, name), defined.definition.replace("`", "")
    row = IndicatorRow(name, label, definition, formatted(value, defined.unit, currency))
    if f"solo_{name}" in summary:
        row = row._replace(solo=formatted(solo, defined.unit, currency))
    if value is None or not solo:
        return row
    is_share = defined.unit == "share"
    change = 100 * (value - solo if is_share else (value - solo) / abs(solo))
    # A scheme that few join moves a region's totals by less than a tenth of a per cent.
    decimals = 1 if abs(change) >= 0.95 else 2
    change = round(change, decimals)
    text = f"{change:+.{decimals}f}".replace("-", "−") if change else "0.0"
    longest = max(abs(value), abs(solo))
    return row._replace(
        change=text + (" points" if is_share else "%"),
        verdict=verdict(name, change),
        bars=(max(0.0, value / longest), max(0.0, solo / longest)),
    )


def day_sentences(result: RunTables) -> list[str]:
    """What happened on the simulated day, or on the last of several."""
    summary = result.summary
    made = summary["matched"] + summary["unmatched"]
    span, on = span_of(summary), "In" if week.is_week(result) else "On"
    when = f"{on} the {span}"
    if len(result.days) > 1:
        when = f"{on} the last of {len(result.days)} {span}s"
    if not summary["trips"] - summary["skipped"]:
        return ["No trip was simulated.", *_left_out(result)]
    if not summary["rides"]:
        said = f"no ride was shared among {counted(summary['trips'] - summary['skipped'], 'trip')}"
    else:
        said = (
            f"{summary['matched']:,} of {made:,} trips shared a car through the scheme, in "
            f"{counted(summary['rides'], 'ride')}"
        )
    sentences = [f"{when}, {said}.", *commuting.headline(result), *week.group_sentences(result)]
    sentences += _left_out(result)
    if (share := summary.get("sampled_share", 1)) < 1:
        sentences.append(f"These are the totals of a sample of {formatted(share, 'share')}.")
    return sentences


def _left_out(result: RunTables) -> Iterator[str]:
    summary = result.summary
    if summary["cancelled"]:
        yield f"Trips cancelled: {summary['cancelled']:,}."
    if summary["skipped"]:
        trips = result.trips
        reasons = trips["reason"][trips["outcome"] == "skipped"].value_counts()
        why = "; ".join(f"{count:,} {reason}" for reason, count in reasons.head(3).items())
        why = reasons.index[0] if len(reasons) == 1 else why + "; and others" * (len(reasons) > 3)
        yield f"Rows skipped: {summary['skipped']:,} of {summary['trips']:,} ({why})."


def _mean_trip(result: RunTables) -> Iterator[str]:
    """What a shared trip saves and takes, beside the same trip made as usual."""
    summary, currency = result.summary, currency_of(result.settings)
    if not summary["matched"] or "time_lost_s" not in result.trips:
        return
    trips = result.trips[result.trips["outcome"] == "matched"]
    saved, lost_s = (trips["solo_cost"] - trips["paid"]).mean(), trips["time_lost_s"].mean()
    yield (
        f"A shared trip costs on average {formatted(abs(saved), 'money', currency)} "
        f"{'more' if saved < 0 else 'less'} than going as usual at the same prices, and takes "
        f"{formatted(abs(lost_s), 's')} {'less' if lost_s < 0 else 'longer'}."
    )
    # With a value of time the verdict says more, and a change of mode saves money at no known time.
    per_hour = summary.get("break_even_per_hour")
    if per_hour is not None and not values_time(result.settings) and not summary.get("switched"):
        worth = formatted(per_hour, "money", currency)
        yield f"The savings vanish if an hour is worth more than {worth}."


def groups(result: RunTables) -> TextTable | None:
    """How the travellers fared, by what became of their trips. A stored run may have no gains."""
    trips, currency = result.trips, currency_of(result.settings)
    if "gain" not in trips or trips["gain"].isna().all():
        return None
    fared = trips[["time_lost_s", "gain"]].assign(saved=trips["solo_cost"] - trips["paid"])
    is_alone, counts_time = trips["outcome"] == "unmatched", values_time(result.settings)
    rows = []
    for label, chosen in [
        ("Matched drivers", trips["rode_as"] == "driver"),
        ("Matched passengers", trips["rode_as"] == "passenger"),
        ("In the scheme, no match", is_alone & trips["takes_part"]),
        ("Outside the scheme", is_alone & ~trips["takes_part"]),
    ]:
        if count := chosen.sum():
            lost_s, gain, saved = fared[chosen].mean()
            colour = verdict_of(round(gain, 2)) * counts_time
            money = [formatted(amount, "money", currency) for amount in (saved, gain)]
            rows.append(
                [label, f"{count:,}", money[0], formatted(lost_s, "s"), Cell(money[1], "", colour)]
            )
    caption = "The mean trip of each group, beside going as usual at the same prices."
    if result.summary.get("solo_tolls") or result.summary.get("solo_parking"):
        caption += (
            " So it leaves out what the charges themselves cost, which the first pages count."
        )
    gain_label = "Gain, with time and comfort" if counts_time else "Gain before time"
    return TextTable(
        ["", "Trips", "Money saved", "Time lost", gain_label], rows, caption, "who-gains"
    )
