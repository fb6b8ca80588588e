"""Figures as people read them: charts, documents and spreadsheets."""
