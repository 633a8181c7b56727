"""The model as SimPy processes: a person's days, a sample's lag, the laboratory and the community."""
