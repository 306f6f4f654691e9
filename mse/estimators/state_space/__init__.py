"""The state-space assessment of Nielsen and Berg (2014) and Berg and Nielsen (2016), known as SAM."""
