# @package _global_
figures: []

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      noise.sigma: 0.02,0.04,0.06,0.1,0.2
      method: rof,alg1,alg4,steered
