"""What `forecast` and `adaptive` are made of: smoothers, a network, and one planner for both."""
