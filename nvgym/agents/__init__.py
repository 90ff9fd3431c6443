"""What an agent is, and how a name finds one."""
