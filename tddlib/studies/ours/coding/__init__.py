"""Real bits through the link: an LDPC code, QAM, and the word errors that result."""
