"""Recording a run. The model tells an observer what happens, and nothing in it reads the record."""
