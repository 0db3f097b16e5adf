"""Settings: their schema, defaults and validation. Imports nothing heavy."""
