"""The HTML reports, and the README's results."""
