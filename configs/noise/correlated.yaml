name: correlated  # blurred along both axes
sigma: 0.05  # the root mean square
