name: scan_lines  # blurred along the rows
sigma: 0.05  # the root mean square
