"""What a new report may replace in its folder: the files of the last run, and none of a user's."""

import json
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from nvgym.planning.order.suppliers import numbered_for
from nvgym.planning.own_files import (
    ORDER_LIST,
    ORDER_PAGE,
    ORDER_RECORD,
    SUPPLIERS,
    is_purchase_order,
    is_report_file,
)


def files_to_replace(folder: Path, names: Iterable[str], inputs: Sequence[str | Path]) -> list[str]:
    """The files in `folder` that must go before those of these names are written.

    That takes in every purchase order of the last run, since one that stayed could be sent twice.
    A `ValueError` names any file in the way that is an input, or is not as it was written.
    """
    names = list(names)
    purchase_orders = []
    if ORDER_LIST in names:
        purchase_orders = _last_purchase_orders(folder)
    in_the_way = [name for name in names if os.path.lexists(folder / name)]
    replaced = list(dict.fromkeys(purchase_orders + in_the_way))

    for name in replaced:
        path = folder / name
        if path.is_dir():
            raise ValueError(f"{str(path)!r} is a folder, where a file must go: use another --out")
        if _is_one_of(path, inputs):
            raise ValueError(f"--out would write over the input {str(path)!r}: use another folder")
        if name not in purchase_orders and not _is_as_written(path):
            raise ValueError(
                f"out {str(folder)!r} holds {name!r}, which is not as nvgym wrote it and would be "
                "overwritten: move it, or choose another folder"
            )
    return replaced


def _is_one_of(path: Path, inputs: Sequence[str | Path]) -> bool:
    existing = [each for each in inputs if Path(each).exists()]
    return path.exists() and any(path.samefile(each) for each in existing)


def _is_as_written(path: Path) -> bool:
    if not is_report_file(path):
        return False
    if path.name != ORDER_LIST:
        return True
    record = _record_in(path.parent)
    if record is None:
        # A list with neither its record nor its page is a copy that someone has kept.
        return is_report_file(path.with_name(ORDER_PAGE))
    return _has_the_orders(path, record)


def _has_the_orders(path: Path, record: dict[str, Any]) -> bool:
    """Whether a buyer has left the list's quantities alone."""
    try:
        listed = pd.read_csv(path, usecols=["order"])["order"].tolist()
    except ValueError:
        return False
    return bool(listed == list(record.get("orders", {}).values()))


def _record_in(folder: Path) -> dict[str, Any] | None:
    """The last run's `order.json`, if it is there and whole."""
    path = folder / ORDER_RECORD
    if not is_report_file(path):
        return None
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
    except ValueError:
        return None
    return record


def _last_purchase_orders(folder: Path) -> list[str]:
    """Those that are under the name they were written with. A renamed copy is the user's."""
    if not (folder / SUPPLIERS).is_dir():
        return []
    record = _record_in(folder)
    recorded = set()
    if record is not None:
        recorded = {supplier["file"] for supplier in record.get("suppliers", ())}

    names = []
    for path in sorted((folder / SUPPLIERS).iterdir()):
        is_recorded = path.stem in recorded and path.suffix in (".csv", ".html")
        if not is_purchase_order(path):
            if is_recorded:  # Someone has changed it, so it may neither go nor stay.
                raise _could_be_sent_twice(path)
            continue
        if is_recorded:
            names.append(f"{SUPPLIERS}/{path.name}")
            continue
        stems = numbered_for(path.read_text(encoding="utf-8", errors="replace"))
        if path.stem.upper() in stems:
            names.append(f"{SUPPLIERS}/{path.name}")
        elif not stems and record is None:  # Release 3 wrote no numbers.
            raise _could_be_sent_twice(path)
    return names


def _could_be_sent_twice(path: Path) -> ValueError:
    return ValueError(
        f"{str(path)!r} is a purchase order of an earlier run, and could be sent twice: move or "
        "delete it, or choose another folder"
    )
