"""Notes on the values of a feature that are far outside an item's past."""

import numpy as np

from nvgym import checks
from nvgym.planning.backtest.task import Task
from nvgym.planning.reading.wording import counted
from nvgym.policies.forecasting.demand.odd_values import find_far_values


def notes_on_far_features(task: Task) -> list[str]:
    """At most two for each feature: one on the sales, and one on the plan."""
    history = task.history
    if history.features is None:
        return []
    periods = len(history.periods)
    notes = []
    for feature, name in enumerate(history.feature_names):
        parts = (history.features[..., feature], task.plan.features[..., feature])
        values = np.hstack(parts, dtype=np.float64)
        is_far = find_far_values(history.sales, values)

        in_past = np.argwhere(is_far[:, :periods])
        if in_past.size:
            item, period = in_past[-1]
            notes.append(
                f"{checks.shown(name)} is far outside an item's other values "
                f"{counted(len(in_past), 'time')}, such as {values[item, period]:g} for "
                f"{checks.shown(history.items[item])} in {history.periods[period]}. forecast and "
                "adaptive take the value before it in its place."
            )

        in_plan = np.argwhere(is_far[:, periods:] & task.plan.planned)
        if in_plan.size:
            item, ahead = in_plan[0]
            items = counted(np.unique(in_plan[:, 0]).size, "item")
            notes.append(
                f"The planned {checks.shown(name)} is far outside the past of {items}, such as "
                f"{values[item, periods + ahead]:g} for {checks.shown(history.items[item])}. Its "
                "effect there is not known, and is counted only in part: check the order."
            )
    return notes
