"""The base of every class that users may pickle. A class says here what its data is.

How that data is stored is up to `pickles/format.py`, which `import nvgym` plugs in.
"""

import copy
import dataclasses
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

Data = dict[str, Any]
RECORD = "nvgym record"  # The key that holds the kind of a stored record, beside its fields.


class Format(NamedTuple):
    write: Callable[["Pickled"], tuple[Any, ...]]
    read: Callable[["Pickled", Any], None]


class Pickled:
    """Pickles as a version and plain data. A subclass with its own `__getstate__` does not.

    Each subclass of ours needs an entry in `pickles/kinds.py`.
    """

    _format: ClassVar[Format]

    def _to_data(self) -> Data:
        """What a pickle holds of this object. By default, its attributes."""
        return without_cached(type(self), vars(self))

    def _from_data(self, data: Data) -> None:
        """Fill this blank object from what `_to_data` gave, in this release or an earlier one."""
        fill_attributes(self, data)

    @staticmethod
    def _use_format(
        write: Callable[["Pickled"], tuple[Any, ...]], read: Callable[["Pickled", Any], None]
    ) -> None:
        Pickled._format = Format(write, read)

    def __reduce_ex__(self, protocol: Any) -> Any:
        kind = type(self)
        if kind.__getstate__ is object.__getstate__ and kind.__reduce__ is object.__reduce__:
            return Pickled._format.write(self)
        return object.__reduce_ex__(self, protocol)

    def __setstate__(self, state: Any) -> None:
        Pickled._format.read(self, state)

    # A copy stays in this process, so it has no need of the stored format.

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = object.__new__(type(self))
        memo[id(self)] = twin
        state: Any = copy.deepcopy(self.__getstate__() or {}, memo)
        if type(self).__setstate__ is Pickled.__setstate__:
            vars(twin).update(state)
        else:
            twin.__setstate__(state)
        return twin


def without_cached(kind: type, attributes: Data) -> Data:
    """The attributes, less those that a `cached_property` of the class can work out again."""
    kept = {}
    for name, value in attributes.items():
        if not isinstance(getattr(kind, name, None), cached_property):
            kept[name] = value
    return kept


def fill_attributes(thing: object, data: Data) -> None:
    """Set the attributes. A field of a dataclass that is newer than the data takes its default."""
    attributes = vars(thing)
    if dataclasses.is_dataclass(thing):
        for field in dataclasses.fields(thing):
            attributes[field.name] = _default_of(field)
    attributes.update(data)


def _default_of(field: dataclasses.Field[Any]) -> Any:
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    if field.default is not dataclasses.MISSING:
        return field.default
    return None


def arrays_of(record: Any) -> Data:
    """The arrays of a named tuple, and of those inside it, by name."""
    arrays: Data = {}
    for name, value in record._asdict().items():
        if isinstance(value, np.ndarray):
            arrays[name] = value
        elif hasattr(value, "_asdict"):
            arrays[name] = arrays_of(value)
    return arrays


def with_arrays(record: Any, arrays: Data) -> Any:
    """The named tuple with what `arrays_of` gave.

    Its own arrays are copied into, since some of them share memory. A stored array of another
    shape is taken over. `scratch` holds nothing that lasts, and release 2 stored it empty.
    """
    replaced = {}
    for name, current in record._asdict().items():
        if name not in arrays or current is None or name == "scratch":
            continue
        stored = arrays[name]
        if hasattr(current, "_asdict"):
            replaced[name] = with_arrays(current, stored)
        elif current.shape != stored.shape:
            replaced[name] = stored
        elif not np.array_equal(current, stored):  # Some are constants that cannot be written.
            current[...] = stored
    return record._replace(**replaced)
