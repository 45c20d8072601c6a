name: camera
sigma: 0.03
