"""FITS, through Astropy. Science images are denoised, and every other unit is handed on."""
