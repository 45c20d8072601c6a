# Chosen with the clean image, by setting each to `best`.
name: tv_stokes
beta1: 10.7
beta2: 3.59
eps: 0.000861
alpha: 0.9  # as printed for the first Lena
