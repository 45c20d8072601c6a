# @package _global_
defaults:
  - /method@compare.rof: rof
  - /method@compare.tgv: fitted/fingerprint_tgv
  - /method@compare.tv_stokes: fitted/fingerprint_tv_stokes
  - /method@compare.alg1: fitted/fingerprint_alg1
  - /method@compare.steered: steered
  - override /image: fingerprint_core
  - override /method: fitted/fingerprint_alg4
  - override /noise: fingerprint

name: fingerprint
figures: [zooms, contours]
