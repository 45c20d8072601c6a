# @package _global_
defaults:
  - /method@compare.rof: rof
  - /method@compare.tgv: fitted/lena_tgv
  - /method@compare.tv_stokes: fitted/lena_tv_stokes
  - /method@compare.alg1: fitted/lena_alg1
  - /method@compare.alg2: alg2
  - /method@compare.alg3: alg3
  - /method@compare.alg5: alg5
  - /method@compare.steered: steered

name: lena_compare
figures: [comparison]
