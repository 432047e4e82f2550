"""Users' files of cells, clusters and traffic, read as a scenario's settings direct."""
