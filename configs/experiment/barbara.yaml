# @package _global_
defaults:
  - /method@compare.rof: rof
  - /method@compare.alg1: alg1
  - /method@compare.steered: steered
  - _self_
  - override /image: barbara
  - override /noise: barbara

name: barbara
figures: [zooms, contours]
compare:
  alg1:
    eta: 10.0
