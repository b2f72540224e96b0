"""Lab Streaming Layer as source and sink."""
