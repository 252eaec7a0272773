"""The BMAP/G/1 queue with an infinite buffer."""
