"""The only place that ties files and science together."""
