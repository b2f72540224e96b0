"""One call from the data that people hold to a table and a picture."""
