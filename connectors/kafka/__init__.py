"""Kafka as source and sink, and the message formats."""
