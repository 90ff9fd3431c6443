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


def add_entries(table: Any, places: Any, totals: Any) -> None:
    for lane in range(totals.size):
        totals[lane] += table.flat[places[lane]]


def differing(left: Any, right: Any, lanes: Any) -> int:
    """List in `lanes` those where two rows differ, and count them. It is quick if they are few."""
    count = 0
    for lane in range(left.size):
        lanes[count] = lane
        count += left[lane] != right[lane]
    return count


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


def _emit_add_entries(builder: Any, table: Any, places: Any, totals: Any) -> None:
    for pack in packs(builder, totals.nitems, (8, 1)):
        entries = ir.VectorType(ir.DoubleType(), pack.width)(ir.Undefined)
        for index in range(pack.width):
            lane = builder.add(pack.lane, pack.lane.type(index))
            place = builder.zext(builder.load(builder.gep(places.data, [lane])), lane.type)
            entry = builder.load(builder.gep(table.data, [place]))
            entries = builder.insert_element(entries, entry, INT(index))
        pack.store(builder.fadd(pack.load(totals), entries), totals)


def _emit_differing(builder: Any, left: Any, right: Any, lanes: Any) -> Any:
    wide = left.nitems.type
    count = cgutils.alloca_once_value(builder, wide(0))
    for pack in packs(builder, left.nitems, (32, 1)):
        truths = builder.icmp_signed("!=", pack.load(left), pack.load(right))
        bits = builder.zext(builder.bitcast(truths, ir.IntType(pack.width)), wide)
        unlisted = cgutils.alloca_once_value(builder, bits)
        with cgutils.for_range(builder, builder.ctpop(bits)):
            rest, listed = builder.load(unlisted), builder.load(count)
            lane = builder.add(pack.lane, builder.cttz(rest, cgutils.true_bit))
            builder.store(builder.trunc(lane, INT), builder.gep(lanes.data, [listed]))
            builder.store(builder.and_(rest, builder.sub(rest, wide(1))), unlisted)
            builder.store(builder.add(listed, wide(1)), count)
    return builder.load(count)


emit_for(count_below, lambda table, values: types.void, _emit_count_below, (_TABLE, _TABLE))
emit_for(
    first_reaching,
    lambda table, limits, found, rise: types.void,
    _emit_first_reaching,
    (_TABLE, _ROW, _ROW, types.int64),
)
emit_for(
    add_entries,
    lambda table, places, totals: types.void,
    _emit_add_entries,
    (_REAL_TABLE, _ROW, _REALS),
)
emit_for(differing, lambda left, right, lanes: types.int64, _emit_differing, (_ROW, _ROW, _ROW))
