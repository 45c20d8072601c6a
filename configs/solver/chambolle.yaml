# The paper's semi-implicit iteration, which is too slow for a tighter tolerance.
name: chambolle
tol: 1.0e-3
max_iter: 20000
precision: float32
