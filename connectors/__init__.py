"""Sources and sinks. Internal: users reach them through the command line."""
