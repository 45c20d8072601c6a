# @package _global_
defaults:
  - override /method: alg2_printed
  - override /schedule: constant

name: lena_alg2_printed
figures: [restoration]
notes: ["The paper gives no count of inner iterations; we fitted ours to its curve."]
