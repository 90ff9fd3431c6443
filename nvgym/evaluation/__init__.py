"""Simulation studies: the kernel, how its blocks are run, and the statistics of the results."""
