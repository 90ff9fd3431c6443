"""What a pickle of ours holds: a version, the name of a kind of thing, and plain data.

It names no module but `nvgym`, so files can move. `kinds.py` has the names, each class says what
its data is, and `migrations.py` reads the versions from before this format.
"""

from typing import Any

from nvgym.pickled import RECORD, Data, Pickled, fill_attributes, without_cached
from nvgym.pickles import kinds, migrations, moved
from nvgym.version import __version__

# Releases 1 and 2 pickled their objects as they were. Version 3 had fewer kinds, and fewer fields.
VERSION = 4


def install() -> None:
    """Make this the format of every `Pickled`, and let earlier releases' pickles open."""
    Pickled._use_format(write=_reduce, read=_set_state)
    migrations.install()
    moved.install()


def restore(kind: Any, version: int) -> Any:
    """What a pickle calls to make its object. There is no need to call it yourself.

    Args:
        kind: the name of one of our classes or agents, or a subclass of your own.
        version: that of the pickle's format.
    """
    if version > VERSION:
        raise ValueError(
            f"this pickle has format {version}, and nvgym {__version__} reads up to "
            f"{VERSION}: upgrade nvgym"
        )
    if isinstance(kind, str):
        kind = kinds.object_class(kind)
    return object.__new__(kind)


restore.__module__ = "nvgym"  # So that pickles name its public home.


def _reduce(thing: Pickled) -> tuple[Any, ...]:
    """What pickle stores: a function that makes a blank object, its arguments, and the state."""
    kind = kinds.object_name(type(thing)) or type(thing)  # A user's subclass stands for itself.
    data = _flatten(thing._to_data())
    return restore, (kind, VERSION), (VERSION, data)


def _set_state(thing: Pickled, state: Data | tuple[int, Data]) -> None:
    """Fill a blank object from the state that `_reduce` gave, or that release 1 or 2 did."""
    if isinstance(state, dict):
        data = migrations.upgraded(thing, state)
        thing._from_data(_rebuild(data))
        migrations.complete(thing, state)
    else:
        _version, data = state
        thing._from_data(_rebuild(data))


def _flatten(value: Any) -> Any:
    """The value with each of our records as a dict. All else is left to pickle."""
    if type(value) is dict:
        return {key: _flatten(each) for key, each in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_flatten(each) for each in value)
    name = kinds.record_name(type(value))
    if name is None:
        return value
    return {RECORD: name} | _flatten(_fields_of(value))


def _rebuild(value: Any) -> Any:
    """The opposite of `_flatten`."""
    if type(value) in (list, tuple):
        return type(value)(_rebuild(each) for each in value)
    if type(value) is not dict:
        return value
    fields = {key: _rebuild(each) for key, each in value.items()}
    if RECORD not in fields:
        return fields
    kind = kinds.record_class(fields.pop(RECORD))
    return _record_from(kind, fields)


def _fields_of(record: Any) -> Data:
    if hasattr(record, "_asdict"):  # A named tuple.
        return record._asdict()
    return without_cached(type(record), record.__getstate__())


def _record_from(kind: Any, fields: Data) -> Any:
    if hasattr(kind, "_asdict"):
        return kind(**fields)
    record = object.__new__(kind)
    if hasattr(record, "__setstate__"):
        record.__setstate__(fields)
    else:
        fill_attributes(record, fields)
    return record
