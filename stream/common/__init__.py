"""The little that every layer needs. It imports nothing else of ordstream."""
