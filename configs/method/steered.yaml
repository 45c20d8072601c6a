# This project's extension: tvs_numba.denoise, with the noise estimated.
name: steered
strength: 1.0
