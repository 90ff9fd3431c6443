"""The files beside the sales. `--file-option` gives each its own options, as its messages say."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from nvgym.planning.reading.opening import Contents, open_table
from nvgym.planning.reading.options import LISTS, Options, assignments
from nvgym.planning.reading.table import Table


class _File(NamedTuple):
    contents: Contents
    shared: tuple[str, ...]  # The options that it takes from the sales.
    own: tuple[str, ...]  # Those that `--file-option` may set.


_TABLE_OPTIONS = (
    "sheet",
    "header_row",
    "delimiter",
    "encoding",
    "ignore_columns",
    "where",
    "exclude",
    "decimal",
    "date_order",
)
_OF_ITEMS = _File(Contents.ITEMS, shared=("decimal", "date_order"), own=_TABLE_OPTIONS)
_FILES = {
    "stock": _OF_ITEMS,
    "open_orders": _OF_ITEMS,
    "items": _OF_ITEMS,
    "costs": _OF_ITEMS,
    "plan": _OF_ITEMS,
    "in_stock": _File(
        Contents.TRUTHS,
        shared=("layout", "period", "date_order", "timezone", "match_case"),
        own=(*_TABLE_OPTIONS, "layout", "date_column", "item_columns", "quantity_columns"),
    ),
}

# A flag in a message. The word after it is its value, unless that word carries the sentence on.
_FLAG = re.compile(
    r"--(?P<name>[a-z-]+)(?:[ =](?!(?:and|or|with|if|to|for|must|leave)\b)"
    r"""(?P<value>"[^"]*"|(?:'[^']*'|"'")+|\w(?:[\w.,/-]*\w)?))?"""
)


class FileOption(NamedTuple):
    """One `--file-option FILE.NAME=VALUE`."""

    file: str
    name: str
    value: str


@contextmanager
def open_other(
    file: str, source: Any, options: Options, name: str = ""
) -> Iterator[tuple[Table, Options]]:
    """Open a file such as the "stock", and give its table and its own options.

    `options` are those of the sales, and a file that is one of several has a `name`. Errors inside
    the `with` name the file and its flags.
    """
    shared = {option: getattr(options, option) for option in _FILES[file].shared}
    own = own_options(file, options)
    with naming_errors(file, name):
        its_options = Options(**shared | own, _one_of_several=bool(name))
        yield open_table(source, its_options, _FILES[file].contents), its_options


def file_options(options: Options) -> list[FileOption]:
    """Return every `--file-option`, and refuse one that no file takes."""
    keys = [f"{file}.{name}" for file in _FILES for name in _FILES[file].own]
    found = []
    for key, value in assignments("--file-option", options.file_option, keys):
        file, _, name = key.partition(".")
        found.append(FileOption(file, name, value))
    return found


def own_options(file: str, options: Options) -> dict[str, Any]:
    """Return what `--file-option` says of this file, as keywords of `Options`."""
    own: dict[str, Any] = {}
    for option in dict.fromkeys(file_options(options)):
        if option.file != file:
            continue
        if option.name in LISTS:
            own.setdefault(option.name, []).append(option.value)
        elif option.name in own:
            raise ValueError(
                f"--file-option {file}.{option.name} is given twice, as "
                f"{str(own[option.name])!r} and {option.value!r}: give it once"
            )
        elif option.name == "header_row" and option.value.isdecimal():
            own[option.name] = int(option.value)
        else:
            own[option.name] = option.value
    return own


def with_own_flags(file: str, message: str) -> str:
    """Rewrite the flags in a message, which are those of the sales, as this file takes them."""

    def own_flag(flag: re.Match[str]) -> str:
        if flag["name"].replace("-", "_") in _FILES[file].own:
            key = f"{file.replace('_', '-')}.{flag['name']}"
            return f"--file-option {key}={flag['value'] or '...'}"
        if flag["name"] != "date-column":
            return flag[0]
        if file == "plan":
            return "--column date=NAME"
        return "--column due=NAME"

    return _FLAG.sub(own_flag, message)


@contextmanager
def naming_errors(file: str, name: str = "") -> Iterator[None]:
    """Make the errors inside the `with` name this file and its flags."""
    try:
        yield
    except (ValueError, TypeError) as error:
        subject = f"{file} {name}".strip()
        raise type(error)(f"{subject}: {with_own_flags(file, str(error))}") from None
