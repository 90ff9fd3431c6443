"""The observation in compiled code: `Seen` written as the fields of `layout.py`.

`models/single_item/observation.py` says the same plainly. Here it is arranged for speed.
"""

from nvgym._jit.jit import borrowing
from nvgym._jit.tiles import TILE
from nvgym.inventory.observation.counts import write_cdf_and_scores, write_censoring
from nvgym.inventory.observation.optional import write_optional_fields
from nvgym.inventory.observation.stock import write_open_orders, write_scalars
from nvgym.inventory.observation.writing import Observations
from nvgym.inventory.state import SEES_DEMAND, Seen

__all__ = ["Observations", "encode"]


@borrowing
def encode(seen: Seen, out: Observations) -> None:
    """Write the observation of each lane. The lanes share their costs and their bound."""
    for start in range(0, len(out), TILE):
        lanes = min(TILE, len(out) - start)
        write_scalars(seen, start, lanes, out)
        write_open_orders(seen, start, lanes, out)
        write_cdf_and_scores(seen, start, lanes, out)
    if seen.feedback != SEES_DEMAND:
        write_censoring(seen, out)
    write_optional_fields(seen, out)
