"""Planning each week from a district's own results, and rehearsing that."""
