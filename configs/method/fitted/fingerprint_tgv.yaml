# Chosen with the clean image, by setting each to `best`.
name: tgv
alpha0: 0.0215
alpha1: 0.0735
