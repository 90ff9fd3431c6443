"""Reading sales files, and replaying them."""

from pathlib import Path

SAMPLE = Path(__file__).with_name("sample.csv")  # Synthetic: a year of days for six groceries.
