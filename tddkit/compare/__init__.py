"""What moved between two builds: `tddlib diff`, and the snapshot that it compares with."""
