"""The live view: the report's page, served on loopback while a run goes on."""
