"""What the netlists of all sensors are made from."""
