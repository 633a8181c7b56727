"""From the files that a district has to the inputs that `plan` and `simulate` take."""
