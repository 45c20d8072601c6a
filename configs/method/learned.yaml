# This project's extension: tvs_numba.denoise, with the noise estimated.
name: learned
strength: 1.0
weights: null  # a file from `make train`
