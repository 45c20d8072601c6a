# With schedule=constant, this is the iteration as printed. We fitted the count.
name: alg2
beta1: 6.5
beta2: 3.0
alpha: 0.9
eps: 0.001
cold_iterations: 9
