"""study.html: a study as one page that needs nothing else. Start at page.py."""
