# A reading of γ that we fitted, so that Algorithm 4 peaks at the paper's iteration 12.
name: remark
gamma: 0.672
