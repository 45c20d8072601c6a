# @package _global_
defaults:
  - override /method: alg2

name: lena_alg2
figures: [restoration]
