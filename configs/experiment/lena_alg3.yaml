# @package _global_
defaults:
  - override /method: alg3

name: lena_alg3
figures: [restoration]
