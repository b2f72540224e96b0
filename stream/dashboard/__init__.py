"""The live page, the report file and the metrics."""
