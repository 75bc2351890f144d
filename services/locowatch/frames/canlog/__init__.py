"""CAN log files to frames, one module per format."""
