"""Arrays in, arrays out: validation, units, σ, colour and tiles."""

METHODS = ("steered", "richardson", "rof")
