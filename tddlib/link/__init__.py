"""One scheme at one training length: blocks, what users get from them, receivers, and the rate."""
