"""Fast deterministic models: the cost of screening, and a campus with bulk testing and tracing."""
