# @package _global_
defaults:
  - override /schedule: two_thirds

name: lena_alg4_fitted
figures: [iterates]
notes: ["γ is two thirds of the largest residual, a reading that we fitted to the paper's curve."]
