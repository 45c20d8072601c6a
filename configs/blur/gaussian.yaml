name: gaussian
width: 1.6  # its standard deviation, in pixels
