"""The network with which `adaptive` corrects the classical level."""
