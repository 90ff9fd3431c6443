"""One module for each format of file. Each gives a `Grid` of cells."""
