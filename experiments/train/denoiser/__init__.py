"""Trains the `learned` method. `python -m experiments.train.denoiser --help` says how."""
