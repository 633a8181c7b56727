"""What the processes run on: the clock, one run's changing state, and the rules that wire a run together."""
