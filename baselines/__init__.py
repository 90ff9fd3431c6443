"""The published policies and the shipped learned agents, found through entry points."""
