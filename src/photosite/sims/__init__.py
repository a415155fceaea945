"""The ngspice runner, test benches and sweeps."""
