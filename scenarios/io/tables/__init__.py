"""The one reader behind every table that Homeroom takes."""
