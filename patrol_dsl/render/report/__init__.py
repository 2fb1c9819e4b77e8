"""The report: one HTML file that shows explanations. Python works out all that it shows."""
