# @package _global_
defaults:
  - override /method: alg1

name: lena_alg1
figures: [restoration]
