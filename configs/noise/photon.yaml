name: photon
peak: 30.0  # photons in a white pixel
