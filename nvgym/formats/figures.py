"""What every plot shares. Figures are made without pyplot, so they need no display."""

import base64
import io
import warnings

from matplotlib.figure import Figure

from nvgym.formats.text import printable

# Okabe and Ito's palette, which stays distinct for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")


def new_figure(width: float = 8, height: float = 4.5) -> Figure:
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def label(text: str) -> str:
    """A user's text for a plot: a `$` starts no formula, and a first `_` hides no legend entry."""
    text = printable(text if len(text) <= 48 else "…" + text[-47:]).replace("$", r"\$")
    return " " + text if text.startswith("_") else text


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format="png", metadata={"Software": None})
    return buffer.getvalue()


def data_url(image: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(image).decode()
