"""Run an experiment: python run.py experiment=lena_alg4"""

from tvs_numba.runner import main

if __name__ == "__main__":
    main()
