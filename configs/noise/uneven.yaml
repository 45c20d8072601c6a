name: uneven  # σ varies sixfold across the picture
sigma: 0.05  # the root mean square
