"""The text of each kind of result, for `print`."""

from importlib import import_module

# class -> the module, and its function
_TEXTS = {
    "Backtest": ("planning.report.backtest", "backtest_text"),
    "Comparison": ("report.comparison", "comparison_text"),
    "Order": ("planning.report.order", "order_text"),
    "Reproduction": ("report.reproduction", "reproduction_text"),
    "Solution": ("report.solution", "solution_text"),
    "Training": ("report.training", "training_text"),
    "WorstCase": ("report.worst_case", "worst_case_text"),
}


def as_text(result: object) -> str:
    module, function = _TEXTS[type(result).__name__]
    return getattr(import_module(f"nvgym.{module}"), function)(result)
