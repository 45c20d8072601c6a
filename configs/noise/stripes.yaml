name: stripes  # mostly an offset for each column
sigma: 0.05  # the root mean square
