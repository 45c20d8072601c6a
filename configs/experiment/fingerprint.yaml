# @package _global_
defaults:
  - /method@compare.rof: rof
  - /method@compare.alg1: alg1
  - /method@compare.steered: steered
  - override /image: fingerprint
  - override /noise: fingerprint

name: fingerprint
figures: [zooms, contours]
