# @package _global_
defaults:
  - /method@compare.rof: rof
  - /method@compare.alg1: fitted/barbara_alg1
  - /method@compare.steered: steered
  - override /image: barbara
  - override /method: fitted/barbara_alg4
  - override /noise: barbara

name: barbara
figures: [zooms, contours]
notes: ["The clean image chose this experiment's η for Algorithm 1, and its β and ε for Algorithm 4."]
