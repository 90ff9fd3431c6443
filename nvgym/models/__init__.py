"""The plain form of an env: a few pure functions on arrays. `base.py` says what they are."""
