"""The public functions and their results. Each reads its inputs, runs a workflow, and words and writes the result."""
