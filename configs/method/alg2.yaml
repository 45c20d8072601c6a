name: alg2
beta1: 6.5
beta2: 3.0
alpha: 0.9
eps: 0.001  # the paper gives none
