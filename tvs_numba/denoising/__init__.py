"""Arrays in, arrays out: validation, units, colour, volumes and tiles."""

METHODS = ("learned", "steered", "richardson", "rof")
OUTLIERS = ("keep", "remove")
