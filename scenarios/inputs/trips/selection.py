"""Choosing trips by their time or at random, one chunk after another."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from matching import InputError
from scenarios.inputs.notes import Floats, Mask, Notes, clock_text, shown
from scenarios.inputs.options import MAX_TRIPS, TripOptions
from scenarios.inputs.tables.table import CHUNK_ROWS
from scenarios.inputs.times import DAY_S, TimeReader, Times
from scenarios.inputs.values import random_draws


def too_many_trips() -> InputError:
    return InputError(
        f"there are more than {MAX_TRIPS:,} trips, the limit for one run. "
        "Take fewer with trips.start and trips.end, or with trips.sample."
    )


class Span:
    """The departures from ``trips.start`` up to, but not including, ``trips.end``."""

    def __init__(self, options: TripOptions, reader: TimeReader) -> None:
        self._seen_s = (np.inf, -np.inf)
        self._seen_dates = False
        start, end = _bound(reader, "start", options.start), _bound(reader, "end", options.end)
        self._overnight = False
        if start and end:
            length_s = end.instant_s[0] - start.instant_s[0]
            self._overnight = not start.dated[0] and -DAY_S < length_s < 0
            if self._overnight or (start.dated[0] and not end.dated[0]):
                length_s = (end.wall_s[0] - start.wall_s[0]) % DAY_S or DAY_S
                end = start._replace(wall_s=start.wall_s + length_s)
            if length_s <= 0:
                raise InputError("trips.end must be later than trips.start: it is not included.")
        self._start, self._end = start, end

    def holds(self, departures: Times) -> Mask:
        """Which rows to keep. One without a time is kept, so that it is reported as skipped."""
        unknown = np.isnan(departures.wall_s)
        if not unknown.all():
            known_s = departures.wall_s[~unknown]
            self._seen_s = min(self._seen_s[0], known_s.min()), max(self._seen_s[1], known_s.max())
            self._seen_dates |= bool(departures.dated.any())
        inside = np.ones(len(unknown), bool)
        if self._start:
            inside &= self._reached(departures, self._start)
        if self._end:
            inside &= ~self._reached(departures, self._end)
        return inside | unknown

    def _reached(self, departures: Times, bound: Times) -> Mask:
        """Which departures are at or after a bound, which is a moment or a time of every day."""
        if bound.dated[0]:
            comparable = ~np.isnan(departures.offset_s + bound.offset_s)
            by_instant = departures.instant_s >= bound.instant_s
            return np.where(comparable, by_instant, departures.wall_s >= bound.wall_s)
        # A span of every day. Where it crosses midnight, the days are counted from its start.
        first_s = self._start.wall_s[0] if self._start and self._end else 0
        of_day_s = (departures.wall_s - first_s) % DAY_S + first_s
        daily = departures.dated | self._overnight
        return np.where(daily, of_day_s, departures.wall_s) >= bound.wall_s

    def missed(self) -> InputError:
        """The error for a span that holds no trip."""
        first, last = (
            f"{pd.Timestamp(seconds, unit='s'):%Y-%m-%d %H:%M}"
            if self._seen_dates
            else clock_text(seconds)
            for seconds in self._seen_s
        )
        return InputError(
            "no trip leaves between trips.start and trips.end. "
            f"The departures run from {first} to {last}."
        )


def _bound(reader: TimeReader, key: str, text: str | None) -> Times | None:
    """Read ``trips.start`` or ``trips.end`` as the file's own times are read."""
    if text is None:
        return None
    bound = reader.read(pd.Series([text], dtype="str"))
    if np.isnan(bound.wall_s[0]):
        raise InputError(
            f"trips.{key} is {shown(text)}, which is not a time. "
            'Write it as "2024-03-14 08:00" or "08:00".'
        )
    return bound


def gather(
    chunks: Iterable[pd.DataFrame], sample: float | None, seed: int, notes: Notes
) -> tuple[pd.DataFrame, float]:
    """Join chunks in order, holding only the sample and one chunk. Also give the share kept."""
    kept: list[pd.DataFrame] = []
    rows = 0
    for chunk in chunks:
        rows += len(chunk)
        if sample is None:
            kept.append(chunk)
        elif sample <= 1:
            kept.append(chunk[_sample_draws(chunk, seed) < sample])
        else:
            pool = pd.concat([*kept, chunk.assign(draw=_sample_draws(chunk, seed))])
            kept = [pool[pool.index.isin(pool["draw"].nsmallest(int(sample)).index)]]
        if sum(map(len, kept)) > MAX_TRIPS:
            raise too_many_trips()
    trips = pd.concat(kept).drop(columns="draw", errors="ignore")
    if sample is not None and rows:
        if trips.empty:
            raise InputError(f"trips.sample takes none of the {rows:,} trips. Raise it.")
        notes.add(f"Sampled {len(trips):,} of {rows:,} rows, leaving out {rows - len(trips):,}")
    return trips, len(trips) / rows if rows else 1.0


def _sample_draws(chunk: pd.DataFrame, seed: int) -> Floats:
    """The rows of one member of staff are drawn together."""
    if not {"days", "id"} <= set(chunk) or (chunk["id"] == "").any():
        return random_draws(chunk, seed, b"sample")
    person, ids = pd.factorize(chunk["id"])
    return np.asarray(random_draws(pd.DataFrame({"id": ids}), seed, b"sample")[person])


def gather_first(
    chunks: Iterable[pd.DataFrame], sample: float, total: int, notes: Notes
) -> tuple[pd.DataFrame, float]:
    """The same for `total` shuffled trips, numbered from 1: only the first of them are read."""
    last, most = (round(sample * total), total) if sample <= 1 else (total, int(sample))
    if not last:
        raise InputError(f"trips.sample takes none of the {total:,} trips. Raise it.")
    kept: list[pd.DataFrame] = []
    for number, chunk in enumerate(chunks, 1):
        kept.append(chunk[chunk.index <= last])
        rows = sum(map(len, kept))
        if min(rows, most) > MAX_TRIPS:
            raise too_many_trips()
        # Shuffled trips that all miss the span show that the rest will too.
        if rows >= most or number * CHUNK_ROWS >= (last if rows else min(last, 1_000_000)):
            break
    trips = pd.concat(kept).head(most)
    notes.add(f"Sampled {len(trips):,} trips, evenly over the matrix's {total:,}")
    return trips, (int(trips.index[-1]) if len(trips) == most else last) / total
