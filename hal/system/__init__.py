"""All that differs between Linux, macOS and Windows. Each call asks what the system has."""
