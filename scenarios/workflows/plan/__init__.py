"""The main job: a table of schools and a budget go in; an allocation, checked by simulation, comes out."""
