"""A backtest and an order as text, CSV files and pages."""
