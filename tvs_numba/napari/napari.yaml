name: tvs-numba
display_name: TV-Stokes
contributions:
  commands:
    - id: tvs-numba.denoise
      title: Denoise a layer
      python_name: tvs_numba.napari.widget:DenoiseWidget
  widgets:
    - command: tvs-numba.denoise
      display_name: Denoise
