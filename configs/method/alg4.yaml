name: alg4
beta1: 8.0
beta2: 2.5
alpha: 0.9
eps: 0.02  # the paper gives none
