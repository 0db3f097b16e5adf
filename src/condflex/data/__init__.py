"""Data sources. Each ends in the one `system` data set of `condflex.data.system`."""
