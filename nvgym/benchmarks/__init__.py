"""What regret is measured against: one file for each benchmark, and `choice`, which picks one."""
