"""Measures a picture's noise, makes it white and of unit size, and undoes that."""

KINDS = ("auto", "white", "photon", "correlated", "rician")
