"""`--file-option`: each file beside the sales has options of its own, which its messages name."""

import contextlib
import re
from collections.abc import Iterator
from typing import Any

from nvgym.planning.reading.options import Options, assignments

_OF_A_TABLE = "sheet header_row delimiter encoding ignore_columns where exclude decimal date_order"
_OF_SALES = f"{_OF_A_TABLE} layout date_column item_columns quantity_columns"
_SETTINGS = dict.fromkeys(("stock", "open_orders", "items", "costs", "plan"), _OF_A_TABLE.split())
_SETTINGS["in_stock"] = _OF_SALES.split()
_FLAG = re.compile(
    r"""--([a-z-]+)(?: ("[^"]*"|'[^']*'|(?:\d+|rows|columns|log|[dmy]{3}|point|comma)\b))?"""
)


def file_options(options: Options) -> list[tuple[str, str, str]]:
    """The file, the name and the value of each."""
    keys = [f"{file}.{name}" for file, names in _SETTINGS.items() for name in names]
    given = assignments("--file-option", options.file_option, keys)
    return [(key.split(".")[0], key.split(".")[1], value) for key, value in given]


def own_options(file: str, options: Options) -> dict[str, Any]:
    """What `--file-option` says of this file, as keywords of `Options`."""
    own: dict[str, Any] = {}
    for name, value in (each[1:] for each in file_options(options) if each[0] == file):
        if isinstance(getattr(options, name), tuple):
            own.setdefault(name, []).append(value)
        else:
            own[name] = int(value) if name == "header_row" and value.isdecimal() else value
    return own


def with_own_flags(file: str, message: str) -> str:
    """The reader's messages name the flags of the sales, which another file has its own of."""

    def own(flag: re.Match[str]) -> str:
        if flag[1].replace("-", "_") in _SETTINGS[file]:
            return f"--file-option {file.replace('_', '-')}.{flag[1]}={flag[2] or '...'}"
        role = "date" if file == "plan" else "due"
        return f"--column {role}=NAME" if flag[1] == "date-column" else flag[0]

    return _FLAG.sub(own, message)


@contextlib.contextmanager
def naming_errors(file: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise type(error)(f"{file}: {with_own_flags(file, str(error))}") from None
