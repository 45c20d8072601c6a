# @package _global_
figures: []

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      method.alpha: 0.5,0.7,0.9
      method.beta2: 1.5,2,2.5,3,4
