"""The SimPy processes of people and of the community around them."""
