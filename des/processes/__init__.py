"""The model as SimPy processes: a person's days, a sample's lag, an absence's timer, the laboratory, the community."""
