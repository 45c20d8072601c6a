# Chosen with the clean image, by `python -m experiments.train.fair`. The paper prints none.
name: alg1
eta: 8.0
