"""Tables saved as text or spreadsheets, however they were saved."""
