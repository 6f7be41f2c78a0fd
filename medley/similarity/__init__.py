"""Search and structure share these tools for comparing chroma: detrending, keys, resampling and plots."""
