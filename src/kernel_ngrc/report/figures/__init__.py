"""One function a figure. `catalogue.FIGURES` lists them by the first word of their file names."""
