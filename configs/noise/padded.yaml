name: padded  # white, but none where the picture is exactly black
sigma: 0.05  # the root mean square
