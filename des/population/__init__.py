"""Who is in a school, and who meets whom."""
