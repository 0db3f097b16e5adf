"""Use a finished run outside its study: schedule a coming hour, or re-prove set points."""
