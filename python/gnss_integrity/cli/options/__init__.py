"""The flags, and the settings that they are parsed into."""
