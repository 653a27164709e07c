"""A day's log as one table, in the order of time.

It has the columns of every kind of event, and most of its cells are blank. A region's would not fit
in memory beside the rest, so it is made in parts, and in Arrow, from which it goes straight to a
file. Its schema tells pandas to read whole numbers and flags as types that can be blank.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from simulator.events import Log
from simulator.frames import table_of
from simulator.results.tables import is_of_member

_ROWS_AT_ONCE = 100_000
_WITH_BLANKS = {"int64": "Int64", "bool": "boolean"}


def log_of_members(log: Log) -> Log:
    """Without the events of those who take no part. The trips keep their numbers."""
    kept = is_of_member(log["requested"])
    return {kind: its[kept[its["trip"]]] if "trip" in its else its for kind, its in log.items()}


def in_order_of_time(log: Log, rows: int = _ROWS_AT_ONCE) -> Iterator[pa.Table]:
    """All events, with their kind in `event`, in parts of at most so many rows."""
    schema, tables = _schema_of(log), list(log.values())
    columns = [
        {name: pa.array(column, schema.field(name).type) for name, column in table.items()}
        if len(table)
        else {}
        for table in tables
    ]
    starts = np.cumsum([0, *map(len, tables)])
    order = np.concatenate([table["time_s"] for table in tables]).argsort(kind="stable")
    for part in np.array_split(order, 1 + order.size // rows):
        kinds = starts.searchsorted(part, side="right") - 1
        pieces: dict[str, list[pa.Array]] = {name: [] for name in schema.names}
        pieces["event"] = [pa.DictionaryArray.from_arrays(kinds.astype(np.int8), list(log))]
        for kind in np.unique(kinds):
            places = pa.array(part - starts[kind], mask=kinds != kind)
            for name, column in columns[kind].items():
                pieces[name].append(column.take(places))
        merged = [_merged(pieces[field.name], part.size, field.type) for field in schema]
        yield pa.Table.from_arrays(merged, schema=schema)


def _merged(pieces: list[pa.Array], rows: int, kind: pa.DataType) -> pa.Array:
    """One column from those of several kinds of event, each blank in the rows of the others."""
    if len(pieces) > 1:
        return pc.coalesce(*pieces)
    return pieces[0] if pieces else pa.nulls(rows, kind)


def _schema_of(log: Log) -> pa.Schema:
    """A column is text, or has the type that the first kind of event with it gives it."""
    types: dict[str, object] = {"event": pd.CategoricalDtype(list(log))}
    for table in sorted(log.values(), key=lambda table: table.empty):
        for name, dtype in table.dtypes.items():
            types.setdefault(name, _WITH_BLANKS.get(str(dtype), dtype))
    names = dict.fromkeys(["event", *(name for table in log.values() for name in table)])
    schema = pa.Schema.from_pandas(
        table_of({name: pd.Series([], dtype=types[name]) for name in names}), preserve_index=False
    )
    # An empty column of Python objects, as text is before pandas 3, has no type of its own.
    fields = [each.with_type(pa.string()) if each.type == pa.null() else each for each in schema]
    # Parquet reads labels back as this type, and a folder that is saved again must not change.
    fields[0] = fields[0].with_type(pa.dictionary(pa.int8(), pa.string()))
    return pa.schema(fields, schema.metadata)
