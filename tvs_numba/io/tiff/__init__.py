"""TIFF, with ImageJ's and OME's conventions. tifffile decodes and encodes the pixels."""
