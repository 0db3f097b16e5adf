"""The report's figures. Each function takes `Results`, and gives None if it has nothing to show."""
