"""`python -m tvs_numba` is the `tvs` command."""

from tvs_numba.cli import run

if __name__ == "__main__":
    run()
