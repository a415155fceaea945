"""Layout generators: devices, placement, routing and arrays."""
