"""Choosing and running: `evaluate`, its checks and its search; and `sweep`, with its workers."""
