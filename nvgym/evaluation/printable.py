"""The base of every result, which shows itself as a table in a notebook."""

import html

from nvgym.pickled import Pickled


class Printable(Pickled):
    """Each subclass has a `__str__` that gives what the command line prints."""

    def _repr_html_(self) -> str:
        if hasattr(self, "to_frame"):
            return self.to_frame().dropna(axis=1, how="all").to_html(na_rep="")
        return f"<pre>{html.escape(str(self))}</pre>"
