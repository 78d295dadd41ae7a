"""What analyses of one kind share: their loop over channels or pairs, and their surrogates."""
