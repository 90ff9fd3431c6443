"""What every report is made of: terminal text, CSV files, pages and plots."""
