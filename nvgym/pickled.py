"""The base of every class that users may pickle. `storage/pickles.py` has the format."""

import copy
from importlib import import_module
from typing import Any, Self


class Pickled:
    """Pickles as a version and plain data. A subclass with its own `__getstate__` does not."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        kind = type(self)
        if kind.__getstate__ is object.__getstate__ and kind.__reduce__ is object.__reduce__:
            return _pickles().reduce(self)
        return object.__reduce_ex__(self, protocol)

    def __setstate__(self, state: Any) -> None:
        _pickles().set_state(self, state)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        state: Any = copy.deepcopy(self.__getstate__() or {}, memo)
        if type(self).__setstate__ is Pickled.__setstate__:
            vars(twin).update(state)
        else:
            twin.__setstate__(state)
        return twin


def _pickles() -> Any:
    return import_module("nvgym.storage.pickles")  # It knows every layer, so it sits above them.
