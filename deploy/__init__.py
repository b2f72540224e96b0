"""Running ordstream as a service, and a local Kafka broker to try it with."""
