# @package _global_
defaults:
  - /method@compare.rof: rof
  - /method@compare.alg1: fitted/lena_heavy_alg1
  - /method@compare.steered: steered
  - override /method: fitted/lena_heavy_alg4
  - override /noise: heavy

name: lena_heavy
figures: [zooms, contours]
notes: ["The clean image chose this experiment's η for Algorithm 1, and its β and ε for Algorithm 4."]
