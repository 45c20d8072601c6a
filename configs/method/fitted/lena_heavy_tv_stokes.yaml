# Chosen with the clean image, by setting each to `best`.
name: tv_stokes
beta1: 7.17
beta2: 1.51
eps: 0.000808
alpha: 0.9  # as printed for the first Lena
