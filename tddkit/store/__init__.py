"""Results kept between runs, for notebooks and scenario jobs that ask for them."""
