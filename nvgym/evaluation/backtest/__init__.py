"""Replaying a sales history."""
