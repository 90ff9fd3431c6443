"""The inventory problem: costs, demand, one period's dynamics and the optimal policies."""
