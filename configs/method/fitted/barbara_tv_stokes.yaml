# Chosen with the clean image, by setting each to `best`.
name: tv_stokes
beta1: 7.62
beta2: 9.5
eps: 0.0114
alpha: 0.9  # as printed for the first Lena
