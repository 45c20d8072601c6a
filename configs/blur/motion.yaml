name: motion
width: 11.0  # its length, in pixels
angle: 30.0
