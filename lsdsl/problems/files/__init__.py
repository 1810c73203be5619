"""What all readers share: decoding, numbers and tables."""
