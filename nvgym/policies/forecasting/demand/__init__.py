"""One item's estimate of its demand, from its own sales."""
