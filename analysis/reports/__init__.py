"""Reports and workbooks for people who will not read a CSV file."""
