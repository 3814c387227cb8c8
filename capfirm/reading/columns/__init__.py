"""Second step: read the cells of the wanted columns as stamps and numbers."""
