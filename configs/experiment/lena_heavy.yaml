# @package _global_
defaults:
  - /method@compare.rof: rof
  - /method@compare.alg1: alg1
  - /method@compare.steered: steered
  - override /noise: heavy

name: lena_heavy
figures: [zooms, contours]
