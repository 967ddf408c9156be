"""Builds the page that `iabc report` writes for a run, a sweep or the lines of deployed nodes.

`write.py` chooses the kind of page. Each `*_page.py` fills a `Page`, which `page.py` defines.
"""
