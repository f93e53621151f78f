"""What a fitted model says of new data, in numpy and scipy alone."""
