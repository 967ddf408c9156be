"""Builds the page that `iabc report` writes.

A page is about one run, or a *sweep* (many runs with varied settings), or the lines that separately
started nodes have printed with `iabc node`.

`write.py` chooses the kind of page. Each `*_page.py` fills a `Page`, which `page.py` defines.
"""
