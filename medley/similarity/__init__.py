"""What search and structure share in comparing chroma: detrending, keys, resampling and plots."""
