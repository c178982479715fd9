"""What a monitor design would miss in the threat space."""
