# @package _global_
defaults:
  - override /method: alg4

name: lena_alg4
figures: [iterates]
