"""From the bytes of a message to flat records. What their fields mean is not decided here."""
