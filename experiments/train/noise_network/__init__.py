"""Trains the network that measures noise, on simulated instruments alone."""
