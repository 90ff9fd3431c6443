"""What `nvgym order --out` writes: the list for a spreadsheet, and one self-contained page."""

import numpy as np

from nvgym.output.documents import frame_csv, page
from nvgym.planning.order.result import ESTIMATES, Order
from nvgym.planning.order.warnings import MEANINGS
from nvgym.planning.report.order import HEADINGS, introduction, lines

_PLOTTED_NUMBERS = 2_000_000  # About 5 MB of page.
_MOST_PERIODS, _FEWEST_PERIODS = 120, 14
_OUT_OF_STOCK = -2


def order_files(result: Order) -> dict[str, bytes]:
    return {"order.csv": frame_csv(result.to_frame().reset_index()), "order.html": _page(result)}


def _page(result: Order) -> bytes:
    history, shown = result.history, lines(result)
    recent = int(np.clip(_PLOTTED_NUMBERS // len(shown), _FEWEST_PERIODS, _MOST_PERIODS))
    sales = history.sales[:, -recent:]
    if history.out_of_stock is not None:
        sales = np.where(history.out_of_stock[:, -recent:], _OUT_OF_STOCK, sales)
    data = {
        "lines": shown.to_dict("list"),
        "estimates": ESTIMATES,
        "meanings": MEANINGS,
        "periods": history.periods[-recent:],
        "sales": sales.tolist(),
        "outOfStock": _OUT_OF_STOCK,
    }
    return page(
        "order.html",
        "nvgym.planning.report",
        introduction=introduction(result),
        advice=result.advice,
        notes=result.notes,
        columns={name: HEADINGS[name] for name in shown},
        data=data,
    )
