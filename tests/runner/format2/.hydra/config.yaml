name: lena_alg4
seed: 0
image:
  name: lena
  path: set
  colour: false
noise:
  name: white
  level: 7.97
  sigma: 0.05
  peak: null
method:
  name: alg4
  eta: null
  beta1: 8.0
  beta2: 2.5
  alpha: 0.9
  eps: 0.02
  cold_iterations: null
  strength: null
  weights: null
compare: {}
schedule:
  name: remark
  growth: null
  gamma: null
solver:
  name: accelerated
  tol: 1.0e-05
  max_iter: 20000
  precision: float32
stop:
  name: oracle
  limit: 100
  patience: 1
  count: null
figures: []
notes: []
