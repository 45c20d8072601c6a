# @package _global_
figures: []

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      schedule: remark,lemma,constant,geometric
      method: alg2,alg4
