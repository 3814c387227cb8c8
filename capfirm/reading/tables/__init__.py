"""First step: open a file of any kind as named columns of cells."""
