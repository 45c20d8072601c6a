name: alg1
eta: 1.0  # the paper gives none
