"""One item on one shelf, written plainly."""
