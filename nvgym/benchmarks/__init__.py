"""The best policy when the demand distribution is known: what regret is measured against."""
