"""From a forecast and the stock to the classical order."""
