"""A user's own ngspice test bench, made into one job for each point of a sweep."""
