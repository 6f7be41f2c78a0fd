"""Q-matrix kernels with start-point tracing."""
