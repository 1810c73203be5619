"""Machine code for each kind of stage. It holds no sizes and no data, so models share it."""
