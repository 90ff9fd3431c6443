"""The text of each kind of result, for `print`."""

from importlib import import_module

# class -> the module here, and its function
_TEXTS = {
    "Backtest": ("backtest", "backtest_text"),
    "Comparison": ("comparison", "comparison_text"),
    "Order": ("order", "order_text"),
    "Reproduction": ("reproduction", "reproduction_text"),
    "Solution": ("solution", "solution_text"),
    "Training": ("training", "training_text"),
    "WorstCase": ("worst_case", "worst_case_text"),
}


def as_text(result: object) -> str:
    module, function = _TEXTS[type(result).__name__]
    return getattr(import_module(f"nvgym.report.{module}"), function)(result)
