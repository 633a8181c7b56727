"""How tests work: what they detect, pooling, the laboratory, and the return of results."""
