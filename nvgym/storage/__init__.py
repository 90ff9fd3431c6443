"""The folder behind `out`, for every command."""
