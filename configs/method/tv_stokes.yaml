name: tv_stokes
beta1: 8.0
beta2: 2.5
alpha: 0.9
eps: 0.02  # the paper gives none
