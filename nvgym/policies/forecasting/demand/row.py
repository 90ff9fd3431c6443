"""The rows of `state[row, lane]`, which holds what is known of each lane's demand.

There is a smoothing model for each rate under each seasonal model.
"""

import numpy as np

from nvgym.policies.forecasting.rows import Rows

RATES = np.array([0.7, 0.3, 0.1, 0.03, 0.0])  # The weight of the last period.
FASTEST, FAST, MEDIUM, SLOW, PLAIN = range(len(RATES))
RATE_COUNT = len(RATES)

FLAT = 0  # No season.
POOLED = 1  # That of all the items of a file.
OWN = 2  # The item's own.
OWN_RECENT = 3  # The same, with a short memory.
SEASONAL_COUNT = 4

MODEL_COUNT = SEASONAL_COUNT * RATE_COUNT  # A model's number is `seasonal * RATE_COUNT + rate`.
TINY = 1e-30  # Keeps sums that fade out of the subnormal numbers, which are very slow.

_rows = Rows()

# The period that is over, as `estimate.observe` has prepared it for the smoothers.
KNOWN = _rows.take()  # 1, or 0 if the period showed nothing.
DEMAND = _rows.take()  # With the lift taken out, and a bulk sale cut down.
SOLD = _rows.take()  # 1 if anything sold.
SQUARED_ERROR = _rows.take()
INFORMATION = _rows.take()  # The share of a full observation that it is worth.
RESTARTS = _rows.take()  # 1 if it replaces all the periods before it.

# The item's life so far.
COUNT = _rows.take()  # Of observations.
AGE = _rows.take()  # Observations since the first sale.
SALE_COUNT = _rows.take()  # Periods with a sale.
FIRST_SALE = _rows.take()
SECOND_SALE = _rows.take()
RECORD = _rows.take()  # The largest recent sale.

# See `evidence.learn_pace`.
LAST_SALE = _rows.take()  # The demand of the period before, even if it was a bulk sale.
SALE = _rows.take()  # The same for the period that is over.
FORESEEN = _rows.take()
SQUARED_DEMAND = _rows.take()
PACE = _rows.take()

# The errors of the forecast, in standard deviations.
LAST_ERROR = _rows.take()
SKEW = _rows.take()  # The side that the large ones fall on.
SIDE = _rows.take()  # The side that most fall on.
TYPICAL_ERROR = _rows.take()  # Their recent mean, with each cut short.

# Whether a plain mean forecasts better than the moving ones.
STEADY_ODDS = _rows.take()  # Their logarithm.
STEADINESS = _rows.take()  # The probability.

# What is usual for the item.
RATE = _rows.take()  # The weight of a period, averaged over the models.
CHANCE = _rows.take()  # Of a sale.
USUAL_SALES = _rows.take()
USUAL_FORECAST = _rows.take()
VARIANCE = _rows.take()

# The coming period.
PERIOD = _rows.take()
PHASE = _rows.take()
MEAN = _rows.take()  # Of the smoothers.
PLAIN_MEAN = _rows.take()  # Of those that take a plain mean.
MOVING_MEAN = _rows.take()  # Of all, if steady demand were not favoured.
LIFT = _rows.take()  # Of the features and the calendar.
FEATURE_LIFT = _rows.take()
LIFTED_MEAN = _rows.take()
LIFTED_VARIANCE = _rows.take()

# Smoothed at each rate.
SALES = _rows.take(RATE_COUNT)
SELLS = _rows.take(RATE_COUNT)  # The chance of a sale.
FORECASTS = _rows.take(RATE_COUNT)
SQUARED_ERRORS = _rows.take(RATE_COUNT)
ABSOLUTE_ERRORS = _rows.take(RATE_COUNT)

# For each seasonal model.
INDICES = _rows.take(SEASONAL_COUNT)  # Of the coming period.
MEAN_INDICES = _rows.take(SEASONAL_COUNT)  # Over all the periods that were forecast.
WEIGHTED_LEVELS = _rows.take(SEASONAL_COUNT)  # The sum over its rates.

# For each model.
EXPOSURES = _rows.take(MODEL_COUNT)  # Its smoothed index.
LEVELS = _rows.take(MODEL_COUNT)
LOSSES = _rows.take(MODEL_COUNT)
MERITS = _rows.take(MODEL_COUNT)  # Higher for a lower loss.
WEIGHTS = _rows.take(MODEL_COUNT)  # They sum to 1.

# Worked out once for a lane, and then used for each of its models.
STEP = _rows.take()  # The weight of the period, at the rate that is being smoothed.
MEAN_AHEAD = _rows.take()  # Over all the periods that were forecast.
LOSS_SCALE = _rows.take()
LOSS_MEMORY = _rows.take()
LEAST_LOSS = _rows.take()
PER_MERIT = _rows.take()  # One over the sum of all merits.
PER_PLAIN_MERIT = _rows.take()  # The same for the plain means.

ROW_COUNT = _rows.taken
