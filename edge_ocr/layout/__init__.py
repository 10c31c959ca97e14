"""Layout analysis: from a page's lines to its paragraphs and tables. `analysis.analyse` runs the stages."""
