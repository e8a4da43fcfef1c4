"""What stands round `tddlib`: the store, the pages, scenario files, the build and the command."""
