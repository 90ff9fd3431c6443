"""What the items of a sales file learn from each other, and from earlier years."""
