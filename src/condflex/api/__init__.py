"""The public Python API, for a problem of one's own. Import its names from `condflex` itself."""
