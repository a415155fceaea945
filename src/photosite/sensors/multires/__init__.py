"""The multiresolution sensor's schedule, model and benches."""
