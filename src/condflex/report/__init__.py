"""From solved hours to tables, figures and the report."""
