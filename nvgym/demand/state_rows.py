"""The rows of a changing process's state, which is a table `[row, lane]`.

Pickles hold this table, so a row keeps its number, and a new one comes last.
"""

# The period's distribution, which `counts.py` makes into probabilities.
MEAN = 0
SIZE = 1  # The negative binomial's r, or 0 for Poisson.
A = 2  # With the next, the ratio of one mass to the one before: see `counts.next_mass`.
B = 3
FIRST_DEMAND = 4  # The least whose mass a float can hold.
FIRST_MASS = 5
MASS_LEFT = 6  # For the demands that are yet to be written.

# What lasts from one period to the next.
DRIFT = 7
SHIFT = 8
LOG_LEVEL = 9  # x, the sum of all parts.
PRICE = 10  # As a logarithm. It is below 0 in a promotion, and else 0.

# Steps on the way, within one period.
BASE_MEAN = 11  # μ.
LOG_FIRST_MASS = 12
# Each of the next rows lists some lanes, and those under it have an entry for each of these.
NEGATIVE_BINOMIAL_LANES = 13
DRIFTING_LANES = 14
RADIUS_DRAW = 15
ANGLE_DRAW = 16
LOG_OF_RADIUS_DRAW = 17
COSINE = 18
TRENDING_LANES = 19
TREND_TIME = 20  # (t − c) / w.
TREND_EXPONENTIAL = 21

STATE_ROWS = 22
