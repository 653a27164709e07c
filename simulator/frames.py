"""Building wide tables without copying their columns.

A region's trips have about ninety columns and up to millions of rows, so each copy of the table
costs more than most of what is done with it.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd


def table_of(columns: Mapping[Any, Any]) -> pd.DataFrame:
    """A table that holds these very arrays. pandas would otherwise copy them into one block.

    Its labels are Python objects. pandas 3 would keep them in Arrow, where looking them up costs a
    tenth of a small run. `restore_labels` undoes this for the tables that users get.
    """
    table = pd.DataFrame(dict(enumerate(columns.values())), copy=False)
    table.columns = pd.Index(list(columns), dtype=object)
    return table


def restore_labels(*tables: pd.DataFrame) -> None:
    """Give the labels pandas' usual type, so that a result equals what is read from its files."""
    for table in tables:
        table.columns = table.columns.tolist()


def with_columns(table: pd.DataFrame, **columns: object) -> pd.DataFrame:
    """Like `assign`, which warns once a table has over a hundred arrays, and in pandas 2 copies."""
    return table_of({**dict(table.items()), **columns})


def sharing_equal_columns(table: pd.DataFrame) -> pd.DataFrame:
    """The same table, in which equal columns of real numbers are one array. Do not write to it.

    Most levers are off, and without a policy all keep their modes. So two thirds of the trips'
    numbers are 0 or stand in another column too.
    """
    columns: dict[Hashable, pd.Series] = {}
    by_sum: dict[float, pd.Series] = {}
    for name, column in table.items():
        columns[name] = column
        if column.dtype == np.float64:
            values = column.to_numpy()
            earlier = by_sum.setdefault(np.abs(values).sum(), column)
            if np.array_equal(values, earlier.to_numpy()):
                columns[name] = earlier
    return table_of(columns)
