"""Denoisers for one tile whose noise has σ = 1. Each follows `protocol`."""
