"""Picture files. Each format's reader gives one description."""

MAX_PIXELS = 2_000_000_000  # or voxels, in a file that is read whole
