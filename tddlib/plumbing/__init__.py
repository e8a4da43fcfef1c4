"""What keeps the package running, and is no part of the subject: checks, seeds, warnings, names."""
