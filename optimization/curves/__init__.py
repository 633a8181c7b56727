"""From samples of outbreaks to piecewise-linear risk curves."""
