"""What notebooks use to show results, and to set them beside the paper."""
