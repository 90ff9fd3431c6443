"""What an order does to stock, what that costs, and what an agent sees of it."""
