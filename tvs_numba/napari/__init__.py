"""A napari plugin. It needs the `napari` extra, and only napari loads it."""
