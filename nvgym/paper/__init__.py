"""The study of Katehakis, Yang and Zhou (2015): its figures, its claims and its worst case."""
