# Chosen with the clean image, by setting each to `best`.
name: tv_stokes
beta1: 4.07
beta2: 11.9
eps: 0.0463
alpha: 0.9  # as printed for the first Lena
