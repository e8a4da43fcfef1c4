"""What the notebooks use to show results, and to set them beside the paper."""

RECORD = "record.json"  # in a notebook's output folder: its claims, captions and sample sizes
