"""The code behind the package's functions. Nobody needs to read it in order to use them."""
