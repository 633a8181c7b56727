"""Scripts to run and to copy, one for each question: `python -m scenarios.questions.weekday`."""
