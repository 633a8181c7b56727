"""What the processes run on: the clock, one run's changing state, and the timers that keep people at home."""
