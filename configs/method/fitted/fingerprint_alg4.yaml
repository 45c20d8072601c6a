# Chosen with the clean image, by `python -m experiments.train.fair`. The paper prints none.
name: alg4
beta1: 4.0
beta2: 1.25
alpha: 0.9  # as printed for the first Lena
eps: 0.02
