"""Lets a result show itself as the command line shows it, and as a table in a notebook."""

import html

from nvgym.pickled import Pickled


class Printable(Pickled):
    def __str__(self) -> str:
        from nvgym.report.display import as_text  # The one import that runs up the layers.

        return as_text(self)

    def _repr_html_(self) -> str:
        if hasattr(self, "to_frame"):
            return self.to_frame().dropna(axis=1, how="all").to_html(na_rep="")
        return f"<pre>{html.escape(str(self))}</pre>"
