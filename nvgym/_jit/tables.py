"""Loops over tables laid out `[level, lane]`: each as plain Python, and with explicit vectors."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from nvgym._jit.packs import INT, Pack, emit_for, packs

_ROW, _TABLE = (types.Array(types.int32, dimensions, "C") for dimensions in (1, 2))
_REALS, _REAL_TABLE = (types.Array(types.float64, dimensions, "C") for dimensions in (1, 2))


def count_below(table: Any, values: Any) -> None:
    """Replace each of `values[turn, lane]` by the number of the lane's entries below it."""
    for lane in range(table.shape[1]):
        for turn in range(len(values)):
            count = 0
            for level in range(len(table)):
                count += table[level, lane] < values[turn, lane]
            values[turn, lane] = count


def first_reaching(table: Any, limits: Any, found: Any, rise: int) -> None:
    for lane in range(table.shape[1]):
        level = 0
        while level < len(table) and table[level, lane] + rise * level < limits[lane]:
            level += 1
        found[lane] = level


def tally(at_most: Any, values: Any) -> None:
    for level in range(len(at_most)):
        for lane in range(at_most.shape[1]):
            at_most[level, lane] += values[lane] <= level


def add_entries(table: Any, levels: Any, others: Any, totals: Any, gaps: Any) -> None:
    """Add each lane's entry to `totals`, and how far it exceeds the other entry to `gaps`."""
    for lane in range(table.shape[1]):
        totals[lane] += table[levels[lane], lane]
        gaps[lane] += table[levels[lane], lane] - table[others[lane], lane]


def _emit_count_below(builder: Any, table: Any, values: Any) -> None:
    levels, lanes = cgutils.unpack_tuple(builder, table.shape)
    for pack in packs(builder, lanes):
        with cgutils.for_range(builder, builder.extract_value(values.shape, 0)) as turn:
            value = pack.load(values, turn.index)
            count = cgutils.alloca_once_value(builder, pack.type(None))
            with cgutils.for_range(builder, levels) as level:
                entry = pack.load(table, level.index)
                builder.store(pack.plus_one_where_below(builder.load(count), entry, value), count)
            pack.store(builder.load(count), values, turn.index)


def _emit_first_reaching(builder: Any, table: Any, limits: Any, found: Any, rise: Any) -> None:
    """Walk both ways from the last answer: lanes of one distribution stay close together."""
    levels, lanes = cgutils.unpack_tuple(builder, table.shape)
    one = levels.type(1)

    def walk(pack: Pack, count: Any, first: Any, stop: Any, upward: bool) -> None:
        limit, step = pack.load(limits), one if upward else levels.type(-1)
        done = builder.append_basic_block()
        with cgutils.for_range_slice(builder, first, stop, step, inc=upward) as (level, _):
            raised = pack.repeated(builder.trunc(builder.mul(rise, level), INT))
            entry = builder.add(pack.load(table, level), raised)
            moves = builder.icmp_signed("<" if upward else ">=", entry, limit)
            change = builder.sub if upward else builder.add
            builder.store(change(builder.load(count), builder.sext(moves, pack.type)), count)
            with builder.if_then(builder.not_(pack.any(moves))):
                builder.branch(done)
        builder.branch(done)
        builder.position_at_end(done)

    for pack in packs(builder, lanes):
        last = builder.zext(builder.load(builder.gep(found.data, [pack.lane])), levels.type)
        start = builder.select(builder.icmp_signed("<", last, levels), last, levels)
        count = cgutils.alloca_once(builder, pack.type)
        builder.store(pack.repeated(builder.trunc(start, INT)), count)
        walk(pack, count, start, levels, upward=True)
        walk(pack, count, builder.sub(start, one), levels.type(-1), upward=False)
        pack.store(builder.load(count), found)


def _emit_tally(builder: Any, at_most: Any, values: Any) -> None:
    levels, lanes = cgutils.unpack_tuple(builder, at_most.shape)
    for pack in packs(builder, lanes):
        value = pack.load(values)
        with cgutils.for_range(builder, levels) as level:
            bound = pack.repeated(builder.add(builder.trunc(level.index, INT), INT(1)))
            counts = pack.plus_one_where_below(pack.load(at_most, level.index), value, bound)
            pack.store(counts, at_most, level.index)


def _emit_add_entries(builder: Any, table: Any, levels: Any, others: Any, *sums: Any) -> None:
    (totals, gaps), lanes = sums, builder.extract_value(table.shape, 1)

    def entries(pack: Pack, places: Any) -> Any:
        values = ir.VectorType(ir.DoubleType(), pack.width)(ir.Undefined)
        for index in range(pack.width):
            lane = builder.add(pack.lane, lanes.type(index))
            level = builder.load(builder.gep(places.data, [lane]))
            down = builder.zext(builder.mul(level, builder.trunc(lanes, INT)), lanes.type)
            entry = builder.load(builder.gep(builder.gep(table.data, [lane]), [down]))
            values = builder.insert_element(values, entry, INT(index))
        return values

    for pack in packs(builder, lanes, (8, 1)):
        chosen = entries(pack, levels)
        differs = pack.any(builder.icmp_signed("!=", pack.load(levels), pack.load(others)))
        pack.store(builder.fadd(pack.load(totals), chosen), totals)
        with builder.if_then(differs):
            gap = builder.fsub(chosen, entries(pack, others))
            pack.store(builder.fadd(pack.load(gaps), gap), gaps)


emit_for(count_below, lambda table, values: types.void, _emit_count_below, _TABLE, _TABLE)
emit_for(
    first_reaching,
    lambda table, limits, found, rise: types.void,
    _emit_first_reaching,
    *(_TABLE, _ROW, _ROW, types.int64),
)
emit_for(tally, lambda at_most, values: types.void, _emit_tally, _TABLE, _ROW)
emit_for(
    add_entries,
    lambda table, levels, others, totals, gaps: types.void,
    _emit_add_entries,
    *(_REAL_TABLE, _ROW, _ROW, _REALS, _REALS),
)
