"""The driver for ns-3, and how it is built."""
