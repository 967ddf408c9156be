"""One reader for each graph file format. Each fills in a Draft."""
