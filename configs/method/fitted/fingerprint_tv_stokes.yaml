# Chosen with the clean image, by setting each to `best`.
name: tv_stokes
beta1: 3.79
beta2: 2.66
eps: 0.00969
alpha: 0.9  # as printed for the first Lena
