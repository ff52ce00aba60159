"""One module for each file format. Each reads bytes into a `Table`."""
