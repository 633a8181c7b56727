"""What a school does about infection. Each policy is a process or a reaction to an event."""
