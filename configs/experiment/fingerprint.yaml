# @package _global_
defaults:
  - /method@compare.rof: rof
  - /method@compare.alg1: fitted/fingerprint_alg1
  - /method@compare.steered: steered
  - override /image: fingerprint_core
  - override /method: fitted/fingerprint_alg4
  - override /noise: fingerprint

name: fingerprint
figures: [zooms, contours]
notes: ["The clean image chose this experiment's η for Algorithm 1, and its β and ε for Algorithm 4."]
