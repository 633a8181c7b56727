"""What each command computes, from typed inputs to a typed result. Nothing here reads a file or words a finding."""
