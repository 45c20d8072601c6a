"""Trains the `learned` method. `python -m experiments.training --help` says how."""
