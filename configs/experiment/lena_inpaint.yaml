# @package _global_
defaults:
  - /method@compare.alg4: alg4
  - override /holes: pixels
  - override /noise: none
  - override /method: learned

name: lena_inpaint
figures: [zooms]
