"""Speed, memory and calibration beside the peers."""
