"""What to buy now: one agent learns each item's history, and decides once."""
