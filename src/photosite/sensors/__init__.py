"""Whole sensors: readout schedules, scene in and image out."""
