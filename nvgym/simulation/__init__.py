"""The one loop that plays a policy against a demand process in an inventory system."""
