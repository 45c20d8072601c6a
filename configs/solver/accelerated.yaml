name: accelerated
tol: 1.0e-5
max_iter: 20000
precision: float32
