name: lena_alg4
seed: 0
image:
  name: lena
  path: face.png
  colour: false
noise:
  name: white
  level: 7.97
  sigma: 0.05
  peak: null
blur:
  name: none
  width: 1.6
  angle: 0.0
  path: null
holes:
  share: 0.0
  side: 1
method:
  name: alg4
  eta: null
  beta1: 8.0
  beta2: 2.5
  alpha: 0.5
  eps: 0.02
  alpha1: null
  alpha0: null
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
  name: fixed
  limit: null
  patience: null
  count: 2
reference: null
figures: []
notes: []
