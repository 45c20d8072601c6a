# @package _global_
# Inside Algorithm 4: the tangent field, and the inner solves of both steps.
defaults:
  - override /method: alg4

name: lena_solvers
figures: [field, convergence]
