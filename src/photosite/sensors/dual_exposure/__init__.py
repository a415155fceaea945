"""The dual-exposure sensor's schedule, model and benches."""
