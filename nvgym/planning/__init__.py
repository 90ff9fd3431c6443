"""The planner's half: reading files, `backtest`, `order`, and their reports."""
