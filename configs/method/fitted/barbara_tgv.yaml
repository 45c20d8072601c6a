# Chosen with the clean image, by setting each to `best`.
name: tgv
alpha0: 0.00863
alpha1: 0.0629
