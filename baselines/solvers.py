"""The benchmarks' solvers, which `base-stock`, `capped-base-stock` and `s-S` run on an estimate.

They are private to `nvgym`. No published baseline reaches past its public names but through here.
"""

# ruff: noqa: F401
from nvgym.benchmarks.lead_demand import averaged, convolved
from nvgym.benchmarks.renewal import best_pair
from nvgym.benchmarks.rules import CAP, GAP, LEVEL, UNCAPPED, Trial, demand_path, improve
from nvgym.inventory.costs import quantile_of
from nvgym.inventory.hazards import hazard
from nvgym.streams import fill_uniforms
