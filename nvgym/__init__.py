"""Inventory control with unknown demand. Importing this registers the Gymnasium environments.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from nvgym.envs.registration import register as _register
from nvgym.pickles.format import install as _install_pickles
from nvgym.version import __version__

if _TYPE_CHECKING:
    from nvgym._jit.jit import borrowing, compiled, inlined
    from nvgym._jit.lanes import each_lane
    from nvgym.agents.attach import make_agent, read_observation
    from nvgym.agents.base import Agent
    from nvgym.agents.estimators import first_reaching, quantile
    from nvgym.agents.registry import as_agent
    from nvgym.benchmarks.lead_demand import demand_over
    from nvgym.benchmarks.renewal import best_reorder_pair
    from nvgym.benchmarks.rules import tune_rule
    from nvgym.demand.history import History
    from nvgym.envs.single import NewsvendorEnv
    from nvgym.envs.vector import NewsvendorVectorEnv
    from nvgym.evaluation.compare import compare
    from nvgym.evaluation.solve import solve
    from nvgym.evaluation.suites import compare_suite
    from nvgym.evaluation.trace import trace
    from nvgym.inventory.hazards import hazard_counts
    from nvgym.inventory.problem import Problem
    from nvgym.inventory.state import Seen, is_review, max_target, position, protection_interval
    from nvgym.paper.reproduce import reproduce
    from nvgym.paper.worst_case import worst_case
    from nvgym.pickles.format import restore
    from nvgym.planning.backtest.backtest import backtest
    from nvgym.planning.order.order import order
    from nvgym.planning.reading import read_history
    from nvgym.report.results import load_result, write_report
    from nvgym.simulation.policy import Own
    from nvgym.streams import uniform
    from nvgym.training.adapter import make_sb3_vec_env
    from nvgym.training.train import train

# Loaded on first use, which keeps `import nvgym` as quick as `import gymnasium`.
_HOMES = {
    "Agent": "agents.base",
    "History": "demand.history",
    "NewsvendorEnv": "envs.single",
    "NewsvendorVectorEnv": "envs.vector",
    "Own": "simulation.policy",
    "Problem": "inventory.problem",
    "Seen": "inventory.state",
    "as_agent": "agents.registry",
    "backtest": "planning.backtest.backtest",
    "best_reorder_pair": "benchmarks.renewal",
    "borrowing": "_jit.jit",
    "compare": "evaluation.compare",
    "compare_suite": "evaluation.suites",
    "compiled": "_jit.jit",
    "demand_over": "benchmarks.lead_demand",
    "each_lane": "_jit.lanes",
    "first_reaching": "agents.estimators",
    "hazard_counts": "inventory.hazards",
    "inlined": "_jit.jit",
    "is_review": "inventory.state",
    "position": "inventory.state",
    "protection_interval": "inventory.state",
    "max_target": "inventory.state",
    "quantile": "agents.estimators",
    "load_result": "report.results",
    "make_agent": "agents.attach",
    "make_sb3_vec_env": "training.adapter",
    "order": "planning.order.order",
    "read_history": "planning.reading",
    "read_observation": "agents.attach",
    "reproduce": "paper.reproduce",
    "restore": "pickles.format",
    "solve": "evaluation.solve",
    "trace": "evaluation.trace",
    "train": "training.train",
    "tune_rule": "benchmarks.rules",
    "uniform": "streams",
    "worst_case": "paper.worst_case",
    "write_report": "report.results",
}

__all__ = [
    "Agent",
    "History",
    "NewsvendorEnv",
    "NewsvendorVectorEnv",
    "Own",
    "Problem",
    "Seen",
    "__version__",
    "as_agent",
    "backtest",
    "best_reorder_pair",
    "borrowing",
    "compare",
    "compare_suite",
    "compiled",
    "demand_over",
    "each_lane",
    "first_reaching",
    "hazard_counts",
    "inlined",
    "is_review",
    "load_result",
    "make_agent",
    "make_sb3_vec_env",
    "max_target",
    "order",
    "position",
    "protection_interval",
    "quantile",
    "read_history",
    "read_observation",
    "reproduce",
    "restore",
    "solve",
    "trace",
    "train",
    "tune_rule",
    "uniform",
    "worst_case",
    "write_report",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'nvgym' has no attribute {name!r}")
    globals()[name] = getattr(_import_module(f"nvgym.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__


_register()
_install_pickles()
