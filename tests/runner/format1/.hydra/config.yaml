name: lena_compare
seed: 0
image:
  name: lena
  path: head.png
noise:
  level: 7.97
  sigma: 0.05
method:
  name: alg4
  eta: null
  beta1: 8.0
  beta2: 2.5
  alpha: 0.9
  eps: 0.02
  strength: null
compare:
  rof:
    name: rof
    eta: null
    beta1: null
    beta2: null
    alpha: null
    eps: null
    strength: null
  alg1:
    name: alg1
    eta: 1.0
    beta1: null
    beta2: null
    alpha: null
    eps: null
    strength: null
  alg2:
    name: alg2
    eta: null
    beta1: 6.5
    beta2: 3.0
    alpha: 0.9
    eps: 0.001
    strength: null
  alg3:
    name: alg3
    eta: null
    beta1: 6.5
    beta2: 3.0
    alpha: 0.9
    eps: 0.001
    strength: null
  alg5:
    name: alg5
    eta: null
    beta1: 6.5
    beta2: 2.5
    alpha: 0.9
    eps: 0.02
    strength: null
  steered:
    name: steered
    eta: null
    beta1: null
    beta2: null
    alpha: null
    eps: null
    strength: 1.0
schedule:
  name: remark
  growth: null
solver:
  name: accelerated
  tol: 1.0e-05
  max_iter: 20000
  precision: float32
stop:
  name: oracle
  limit: 100
  patience: 2
  count: null
figures: []
