"""The web dashboard: pages, downloads and the JSON API over the published snapshot."""
