name: alg5
beta1: 6.5
beta2: 2.5
alpha: 0.9
eps: 0.04  # the paper gives none
