"""Shows results to people: in words (`text/`), as figures (`figures/`) and as pages (`html/`)."""
