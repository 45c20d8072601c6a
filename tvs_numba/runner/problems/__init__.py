"""The clean picture, with its noise, blur and holes."""
