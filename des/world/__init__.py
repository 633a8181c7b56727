"""Everything about a replicate that no policy can change: its people, introductions, illnesses and contacts."""
