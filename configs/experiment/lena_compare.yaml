# @package _global_
defaults:
  - /method@compare.rof: rof
  - /method@compare.alg1: fitted/lena_alg1
  - /method@compare.alg2: alg2
  - /method@compare.alg3: alg3
  - /method@compare.alg5: alg5
  - /method@compare.steered: steered

name: lena_compare
figures: [comparison]
notes: ["The clean image chose this experiment's η for Algorithm 1, and each ε."]
