# Chosen with the clean image, by setting each to `best`.
name: tv_stokes
beta1: 7.32
beta2: 19.6
eps: 0.0165
alpha: 0.9  # as printed for the first Lena
