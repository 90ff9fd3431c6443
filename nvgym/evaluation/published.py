"""Four published test beds, and the best figures known for them.

The first two are of lost sales with a lead time, and have h = 1 and an empty start.
"""

from typing import NamedTuple

ZIPKIN_SOURCE = (
    "The optima of Zipkin (2008), Operations Research 56(5), up to a lead time of 4. Beyond that, "
    "the costs that Temizöz et al. (2025), EJOR 324, logged for Deep Controlled Learning, which "
    "are simulated and good to about 0.2%. Both know the distribution."
)
ZIPKIN_PERIODS = (500, 1000)  # The gap is measured between these.
ZIPKIN_LEAD_TIMES = (1, 2, 3, 4, 6, 8, 10)
# demand, b -> the long-run cost of a period at each lead time
ZIPKIN_COSTS = {
    ("poisson:5", 4): (4.04, 4.4, 4.6, 4.73, 4.87, 4.95, 5.02),
    ("poisson:5", 9): (5.44, 6.09, 6.53, 6.84, 7.23, 7.49, 7.68),
    ("poisson:5", 19): (6.68, 7.66, 8.36, 8.89, 9.65, 10.18, 10.57),
    ("poisson:5", 39): (7.84, 9.11, 10.04, 10.79, 11.95, 12.81, 13.49),
    ("geometric:5", 4): (9.82, 10.24, 10.47, 10.61, 10.75, 10.84, 10.87),
    ("geometric:5", 9): (14.51, 15.5, 16.14, 16.58, 17.13, 17.48, 17.71),
    ("geometric:5", 19): (19.22, 20.89, 22.06, 22.95, 24.2, 25.07, 25.71),
    ("geometric:5", 39): (23.87, 26.21, 27.96, 29.36, 31.46, 33.05, 34.29),
}

ONLINE_SOURCE = (
    "The instances of Lyu, Zhang and Xin, with the figures of Temizöz et al., arXiv:2411.00515, "
    "and github.com/tarkantemizoz/train-estimate-decide. best_online takes, in each case, the best "
    "of six online methods. gc_lsn is a network that was trained on means from 2 to 12 and starts "
    "from a belief of 12, and their_later_network is the authors' successor to it. told is capped "
    "base-stock with the true distribution."
)
ONLINE_PERIODS = (200, 500, 1000, 2000)
# The mean profit of a period up to each of those, over all cases.
ONLINE_MEANS = {
    "best_online": (52.95, 54.36, 54.89, 55.25),
    "gc_lsn": (54.52, 55.54, 55.99, 56.24),
    "their_later_network": (54.74, 55.81, 56.22, 56.47),
    "told": (55.67, 56.23, 56.48, 56.61),
}
ONLINE_METHODS = ("best_online", "gc_lsn")
# demand, b, lead time -> the same for each of those methods
ONLINE_PROFITS = {
    ("poisson:10", 5, 1): ((41.9, 42.6, 42.9, 43.1), (42.72, 43.07, 43.24, 43.35)),
    ("poisson:10", 5, 3): ((40.2, 41.2, 41.6, 41.8), (41.6, 42.12, 42.34, 42.46)),
    ("poisson:10", 5, 5): ((38.6, 40.2, 40.8, 41.1), (40.66, 41.51, 41.84, 42.01)),
    ("poisson:10", 5, 7): ((36.7, 39.1, 40.0, 40.5), (39.91, 41.14, 41.59, 41.84)),
    ("poisson:10", 10, 1): ((89.4, 90.3, 90.8, 91.0), (91.06, 91.57, 91.79, 91.92)),
    ("poisson:10", 10, 3): ((86.5, 87.8, 88.4, 88.8), (88.42, 89.48, 89.91, 90.14)),
    ("poisson:10", 10, 5): ((84.2, 86.3, 87.2, 87.9), (86.58, 88.23, 88.85, 89.18)),
    ("poisson:10", 10, 7): ((82.5, 85.5, 86.7, 87.3), (85.05, 87.32, 88.16, 88.6)),
    ("geometric:10", 5, 1): ((26.7, 27.2, 27.3, 27.5), (27.16, 27.48, 27.67, 27.8)),
    ("geometric:10", 5, 3): ((24.1, 24.9, 25.2, 25.5), (25.47, 25.82, 26.01, 26.12)),
    ("geometric:10", 5, 5): ((22.7, 23.8, 24.3, 24.6), (24.72, 25.34, 25.62, 25.79)),
    ("geometric:10", 5, 7): ((21.0, 22.7, 23.7, 24.2), (23.81, 24.69, 25.01, 25.18)),
    ("geometric:10", 10, 1): ((69.4, 69.7, 69.9, 69.9), (68.08, 69.04, 69.57, 69.88)),
    ("geometric:10", 10, 3): ((64.1, 65.5, 65.1, 65.4), (64.38, 65.61, 66.24, 66.61)),
    ("geometric:10", 10, 5): ((61.0, 62.6, 63.1, 63.5), (62.24, 63.83, 64.59, 65.05)),
    ("geometric:10", 10, 7): ((58.2, 60.3, 61.2, 61.9), (60.43, 62.45, 63.36, 63.93)),
}

CHAIN_SOURCE = (
    "Shang and Song (2003), Management Science 49(5), Table 1, as held in stockpyl's tests. Their "
    "model is in continuous time, so their cost is ours plus the mean demand times the second "
    "stage's holding cost."
)
CHAIN_MEAN_DEMAND = 4  # It is Poisson.
CHAIN_LEAD_TIMES = (0, 1, 1, 1)


class ChainCase(NamedTuple):
    holding_cost: tuple[float, ...]
    shortage_cost: float
    optimal_cost: float  # In their measure.


# By their number in that table.
CHAIN_CASES = {
    1: ChainCase((1.0, 0.75, 0.5, 0.25), 9.0, 12.688),
    9: ChainCase((5.5, 5.25, 2.75, 0.25), 9.0, 53.008),
    17: ChainCase((1.0, 0.75, 0.5, 0.25), 99.0, 16.206),
    25: ChainCase((5.5, 5.25, 2.75, 0.25), 99.0, 74.564),
}

SUPPLIERS_SOURCE = (
    "The instances of Gijsbrechts et al. (2022), M&SOM 24(3), with the gaps of their A3C as "
    "transcribed in github.com/NimaMan/invman. Those gaps are shares of a cost that includes 200 "
    "for purchases, and are given here as shares of the optimal cost without them. The reference "
    "costs come from a separate value iteration and from exact steady states, and agree with the "
    "logs of Böttcher et al. on the three cases that those share."
)
SUPPLIERS_ENV = {"demand": [0.2] * 5, "holding_cost": 5.0, "shortage_cost": 495.0}
SUPPLIERS_PURCHASES = 200.0


class SuppliersCase(NamedTuple):
    lead_time: int
    premium: float
    optimal_cost: float
    capped_dual_index_cost: float  # With the true distribution.
    a3c_gap_percent: float  # In their measure.


SUPPLIERS_CASES = (
    SuppliersCase(2, 5.0, 16.7698, 16.7824, 0.52),
    SuppliersCase(2, 10.0, 19.7333, 19.7994, 0.8),
    SuppliersCase(3, 5.0, 16.8767, 16.8783, 0.82),
    SuppliersCase(3, 10.0, 20.3411, 20.4657, 0.51),
    SuppliersCase(4, 5.0, 16.8931, 16.8931, 1.85),
    SuppliersCase(4, 10.0, 20.6122, 20.8638, 1.33),
)
