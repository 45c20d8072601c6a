"""Deblurring and inpainting: one splitting loop around the denoiser, and a data step for each."""
