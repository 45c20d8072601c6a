"""Fits every learned or tuned part of the package."""
