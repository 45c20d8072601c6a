"""Figures and tables, made from what was stored alone."""
