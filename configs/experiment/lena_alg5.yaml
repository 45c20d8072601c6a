# @package _global_
defaults:
  - override /method: alg5

name: lena_alg5
figures: [restoration]
