name: speckle  # σ is in proportion to the brightness
sigma: 0.05  # the root mean square
