"""How large a file may be."""

MAX_FILE_BYTES = 2**30
MAX_UNPACKED_BYTES = 2**30
MAX_CELLS = 200_000_000  # Of the table as it is stored, and of items × periods.


def check_bytes(what: str, size: int, limit: int) -> None:
    """Refuse `what` if its size is over the limit."""
    if size > limit:
        raise ValueError(
            f"{what} is over the limit of {limit / 2**20:,.0f} MB: split it by item, or sum it "
            "by week or month first"
        )


def check_cells(rows: int, columns: int, what: str = "rows × columns") -> None:
    """Refuse a table that has more than `MAX_CELLS` cells."""
    if rows * columns > MAX_CELLS:
        raise ValueError(
            f"{what} is {rows:,} × {columns:,}, and the limit is {MAX_CELLS:,} cells: "
            "split the file by item, or use longer periods"
        )
