# @package _global_
defaults:
  - /method@compare.alg4: alg4
  - override /blur: gaussian
  - override /method: learned

name: lena_deblur
figures: [zooms]
noise:
  sigma: 0.008
