"""What a study gives for each path or unit: one row of numbers, whose columns are named here."""

from typing import NamedTuple

from nvgym.arrays import Reals
from nvgym.simulation.accounts import Accounts


class Columns(NamedTuple):
    """Views of a table `[unit, column]`. Run folders hold such tables, so their order stays."""

    curve: Reals  # [unit, period]: the regret so far, at each of the study's periods.
    carry_over: Reals  # The part of the whole regret that is due to stock carried over.
    accounts: Reals  # [unit, field of `Accounts`]. It has no columns if they are not kept.

    @classmethod
    def of(cls, table: Reals, periods: int) -> "Columns":
        """The columns of a study that notes the regret at so many `periods`."""
        return cls(table[:, :periods], table[:, periods], table[:, periods + 1 :])

    @property
    def regret(self) -> Reals:
        """The regret over the whole horizon."""
        return self.curve[:, -1]

    @property
    def first_regret(self) -> Reals:
        """The regret up to the first of the periods, which in a comparison is period 1."""
        return self.curve[:, 0]

    @property
    def learning(self) -> Reals:
        """The part of the whole regret that is due to the targets."""
        return self.regret - self.carry_over


def column_count(periods: int, keeps_accounts: bool) -> int:
    count = periods + 1
    if keeps_accounts:
        count += len(Accounts._fields)
    return count
