"""The time, length and toll from one node to another, looked up in compiled code.

Bidding asks for millions of such *legs*, so they are prepared in one of two ways. A small network
has a full table. A large one has hub labels (Abraham, Delling, Goldberg and Werneck, 2012), each
made when it is first needed. `leg` reads either, and both give the same routes.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from bidgen.routing.costs import (
    LENGTH,
    TIME,
    TOLL,
    UNITS,
    UNREACHED,
    Cost,
    Floats,
    Ints,
    cheaper,
    cost_at,
    plus,
)
from bidgen.routing.dissection import IN, OUT
from bidgen.routing.hierarchy import Hierarchy, UpwardSearch, climb, descend, new_search
from matching import InputError, inlined_step, kernel, step


class Legs(NamedTuple):
    """What `leg` reads. Only `Router` should make one or look inside.

    Attributes
    ----------
    row
        By layer and node: the node's row of the table. Layers that are alike share their rows.
    table, width
        Legs as runs of `width` numbers: time, length and perhaps toll. No table has width 0.
    span, words, weight, rest
        The hub labels. A node has the words that ``span[2 * row + side]`` bounds.
    """

    row: Ints
    table: NDArray[np.float32]
    width: int
    span: Ints
    words: Ints
    weight: Ints
    rest: Ints


@inlined_step
def leg(legs: Legs, layer: int, origin: int, destination: int) -> tuple[float, float, float]:
    """The best route's time in seconds, length in metres and toll. No index is checked."""
    if legs.width:
        at = _cell(legs, layer, origin, destination)
        toll = np.float64(legs.table[at + np.uint64(2)]) if legs.width > 2 else 0.0
        return np.float64(legs.table[at]), np.float64(legs.table[at + np.uint64(1)]), toll
    start, end = legs.row[layer, origin], legs.row[layer, destination]
    cost = meet(legs.span, legs.words, legs.weight, legs.rest, 2 * start + OUT, 2 * end + IN)
    return cost[TIME] / UNITS, cost[LENGTH] / UNITS, cost[TOLL] / UNITS


@inlined_step
def prefetch_leg(legs: Legs, layer: int, origin: int, destination: int) -> None:
    """Start to read a leg of the table from memory, and do not wait for it.

    The table is far larger than the processor's cache, and a read takes as long as trying several
    stops. Reads that are started together overlap.
    """
    at = _cell(legs, layer, origin, destination)
    prefetch(legs.table.ctypes.data + np.uint64(legs.table.itemsize) * at)


@inlined_step
def _cell(legs: Legs, layer: int, origin: int, destination: int) -> np.uint64:
    """Where a leg begins in the table. Unsigned indices need no test for a count from the end."""
    start = legs.row[np.uint64(layer), np.uint64(origin)]
    # The first layer's rows start at 0, so they number every layer's columns too.
    column = legs.row[0, np.uint64(destination)]
    return np.uint64((start * legs.row.shape[1] + column) * legs.width)


def _typed_prefetch(_: Any, address: Any) -> tuple[Any, Callable[..., None]]:
    """LLVM's hint that an address will be read, which every processor may follow or ignore."""

    def generate(_: Any, builder: Any, __: Any, given: Any) -> None:
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        # The flags say: for reading, into every level of the cache, as data.
        builder.call(hint, [builder.inttoptr(given[0], pointer), flag(0), flag(3), flag(1)])

    return types.void(types.uint64), generate


prefetch = intrinsic(_typed_prefetch)


@kernel
def fill_legs(legs: Legs, layer: int, origins: Ints, destinations: Ints, found: Floats) -> None:
    for pair in range(len(origins)):
        found[0, pair], found[1, pair], found[2, pair] = leg(
            legs, layer, origins[pair], destinations[pair]
        )


# Hub labels
#
# A node lists a few dozen hubs with the cost of driving out to them, and others with the cost of
# driving in from them. A shortest path passes a hub that both of its ends list.
#
# Hubs are bits in a long row, by rank, and a label has the words of that row in which its node has
# ancestors. So two labels start with the same words, and share no hub once those differ.

MAX_ENTRIES = 200_000_000
# Room that is never written takes no memory, but it does count against a limit of address space.
# With many layers, such as one for each period, few nodes of each are labelled. So room is first
# set aside for only a few layers, and grows when it is used up.
_ENTRIES_PER_LABEL = 128
_LAYERS_WITH_ROOM = 2
_ENTRIES_PER_WORD = 4
_WORD, _BITS, _FIRST_ENTRY = range(3)


class Labels(NamedTuple):
    """A row is a node in one hierarchy: its rank, after all the rows of the hierarchies before.

    Attributes
    ----------
    span
        The bounds of the words of the label ``2 * row + side``: zeros until it is made.
    words
        A word's number, its bits, and the entry that its lowest bit stands for.
    weight, rest
        By entry: the cost of the route to or from the hub. A query reads little but weights.
    used
        How many words and entries there are.
    """

    span: Ints
    words: Ints
    weight: Ints
    rest: Ints
    used: Ints


def new_labels(nodes: int, layers: int) -> Labels:
    rows = nodes * layers
    room = min(2 * nodes * min(layers, _LAYERS_WITH_ROOM) * _ENTRIES_PER_LABEL, MAX_ENTRIES)
    return Labels(np.zeros((2 * rows, 2), np.int64), *_room_for(room), np.zeros(2, np.int64))


def with_nodes(
    labels: Labels, hierarchy: Hierarchy, search: UpwardSearch, first_row: int, ranks: Ints
) -> Labels:
    """Add the labels that some nodes lack. Those there were stay valid, for threads that read."""
    while not _label(hierarchy, search, labels, first_row, ranks):
        if len(labels.weight) == MAX_ENTRIES:
            raise InputError(
                f"These roads' hub labels pass the limit of {MAX_ENTRIES:,} entries. "
                "Cut the roads down to the area of your trips."
            )
        words, weight, rest = _room_for(min(2 * len(labels.weight), MAX_ENTRIES))
        word_count, count = labels.used
        words[:word_count] = labels.words[:word_count]
        weight[:count], rest[:count] = labels.weight[:count], labels.rest[:count]
        labels = labels._replace(words=words, weight=weight, rest=rest)
    return labels


def _room_for(entries: int) -> tuple[Ints, Ints, Ints]:
    words = np.empty((entries // _ENTRIES_PER_WORD, 3), np.int64)
    return words, np.empty(entries, np.int64), np.empty((entries, 3), np.int64)


@kernel
def _label(
    hierarchy: Hierarchy, search: UpwardSearch, labels: Labels, first_row: int, ranks: Ints
) -> bool:
    """Keep the ancestors that no higher node leads to as cheaply. False if room runs out."""
    span, words, weight, rest, used = labels
    for at in range(2 * len(ranks)):
        node, side = ranks[at >> 1], at & 1
        which = 2 * (first_row + node) + side
        if span[which, 1]:
            continue
        length = climb(hierarchy, search, node, side)
        word, entry = used[0] - 1, used[1]
        if word + length >= len(words) or entry + length > len(weight):
            return False
        for height in range(length - 1, -1, -1):
            hub = search.ancestors[height]
            if word < used[0] or words[word, _WORD] != hub >> 6:
                word += 1
                words[word, _WORD], words[word, _BITS] = hub >> 6, 0
                words[word, _FIRST_ENTRY] = entry
            if not descend(hierarchy, search.cost, hub, side):
                words[word, _BITS] |= 1 << (hub & 63)
                cost = cost_at(search.cost, hub)
                weight[entry], rest[entry, 0], rest[entry, 1], rest[entry, 2] = cost
                entry += 1
        span[which, 0], span[which, 1] = used[0], word + 1
        used[0], used[1] = word + 1, entry
    return True


@step
def meet(span: Ints, words: Ints, weight: Ints, rest: Ints, outward: int, inward: int) -> Cost:
    """The cost by the best hub that two labels share."""
    one, one_end = span[outward, 0], span[outward, 1]
    other, other_end = span[inward, 0], span[inward, 1]
    if not (one_end and other_end):
        raise LookupError("A leg was asked of a node that Router.legs_among was not given.")
    least, best_out, best_in = UNREACHED, words[one, _FIRST_ENTRY], words[other, _FIRST_ENTRY]
    while one < one_end and other < other_end and words[one, _WORD] == words[other, _WORD]:
        shared = words[one, _BITS] & words[other, _BITS]
        while shared:
            below = ~shared & (shared - 1)
            shared &= shared - 1
            out = words[one, _FIRST_ENTRY] + _bit_count(words[one, _BITS] & below)
            into = words[other, _FIRST_ENTRY] + _bit_count(words[other, _BITS] & below)
            both = weight[out] + weight[into]
            better = both < least
            if both == least:
                better = cheaper(_by(rest, both, out, into), _by(rest, both, best_out, best_in))
            # Arithmetic, because a branch would wait for each weight to arrive from memory.
            best_out += better * (out - best_out)
            best_in += better * (into - best_in)
            least = min(least, both)
        one, other = one + 1, other + 1
    return _by(rest, least, best_out, best_in)


@inlined_step
def _by(rest: Ints, weight: int, out: int, into: int) -> Cost:
    length, time = rest[out, 0] + rest[into, 0], rest[out, 1] + rest[into, 1]
    return weight, length, time, rest[out, 2] + rest[into, 2]


@inlined_step
def _bit_count(bits: int) -> int:
    """LLVM turns this loop into the processor's one instruction."""
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


# The full table, by sweeps down the hierarchy (Delling and others' PHAST, 2011)

_UNIT = 1 / UNITS
_LANES = 32  # destinations in one sweep, side by side for the processor's vector instructions


def full_table(hierarchies: Sequence[Hierarchy], width: int, threads: int) -> NDArray[np.float32]:
    """Time, length and, at width 3, toll between all ranks: a table a hierarchy, end to end."""
    count = len(hierarchies[0].parent)
    tables = np.empty((len(hierarchies), count, count * width), np.float32)

    def fill(first_columns: Ints) -> None:
        best, search = np.zeros((count, 4 * _LANES), np.int64), new_search(count)
        for table, hierarchy in zip(tables, hierarchies, strict=True):
            for first in first_columns.tolist():
                _sweep(table, first, hierarchy, search, best)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(fill, np.array_split(np.arange(0, count, _LANES), threads)))
    return tables.ravel()


@kernel
def _sweep(
    table: NDArray[np.float32],
    first_column: int,
    hierarchy: Hierarchy,
    search: UpwardSearch,
    best: Ints,
) -> None:
    """Fill some columns. A route climbs to an ancestor of its destination, and then descends."""
    count = len(table)
    width, lanes = table.shape[1] // count, min(_LANES, count - first_column)
    for row in range(count):
        for lane in range(_LANES):
            best[row, lane] = UNREACHED
    for lane in range(lanes):
        for at in range(climb(hierarchy, search, first_column + lane, IN)):
            _set_lane(best[search.ancestors[at]], lane, cost_at(search.cost, search.ancestors[at]))

    for row in range(count):
        here = best[row]
        for link in range(hierarchy.start[OUT, row], hierarchy.start[OUT, row + 1]):
            _relax(here, cost_at(hierarchy.cost, link), best[hierarchy.higher[link]], lanes)
        _store(table[row, first_column * width :], width, here, lanes)


@step
def _store(cells: NDArray[np.float32], width: int, here: Ints, lanes: int) -> None:
    """Each width has a loop of its own, as only a fixed stride runs on vector instructions."""
    for lane in range(lanes if width == 2 else 0):
        cost = _lane(here, lane)
        cells[2 * lane], cells[2 * lane + 1] = cost[TIME] * _UNIT, cost[LENGTH] * _UNIT
    for lane in range(lanes if width == 3 else 0):
        cost = _lane(here, lane)
        cells[3 * lane], cells[3 * lane + 1] = cost[TIME] * _UNIT, cost[LENGTH] * _UNIT
        cells[3 * lane + 2] = cost[TOLL] * _UNIT


@step
def _relax(here: Ints, link: Cost, above: Ints, lanes: int) -> None:
    for lane in range(lanes):
        known, onward = _lane(here, lane), plus(link, _lane(above, lane))
        _set_lane(here, lane, _least(known, onward))


@inlined_step
def _least(one: Cost, other: Cost) -> Cost:
    """The cheaper cost, by long subtraction. A choice would compile to slow, masked stores."""
    rise = other[0] - one[0], other[1] - one[1], other[2] - one[2], other[3] - one[3]
    borrow = (rise[2] + (rise[3] >> 63)) >> 63
    falls = (rise[0] + ((rise[1] + borrow) >> 63)) >> 63  # all ones, or none
    return plus(one, (rise[0] & falls, rise[1] & falls, rise[2] & falls, rise[3] & falls))


@inlined_step
def _lane(row: Ints, lane: int) -> Cost:
    return row[lane], row[_LANES + lane], row[2 * _LANES + lane], row[3 * _LANES + lane]


@inlined_step
def _set_lane(row: Ints, lane: int, cost: Cost) -> None:
    row[lane], row[_LANES + lane], row[2 * _LANES + lane], row[3 * _LANES + lane] = cost
