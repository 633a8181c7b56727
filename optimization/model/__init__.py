"""What is asked for, as an `Instance`: options, budgets and limits; and the Pyomo model of it."""
