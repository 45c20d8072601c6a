"""Compiled loops on preallocated arrays."""
