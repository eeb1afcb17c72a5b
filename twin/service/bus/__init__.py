"""The only way in which roles talk: one protocol, embedded or on Kafka."""
