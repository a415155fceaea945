"""SKY130 facts: devices, layers, rules, parasitics and the model library."""
