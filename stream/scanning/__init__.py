"""What a scan found, for people: words, maps, a page, and the settings worth watching."""
