"""Layout analysis: from a page's lines to its paragraphs and tables. `analysis.analyse` runs these stages.

1. `flat_page` undoes the page's tilt and bend (`flatten`), finds its printed rules (`rules`, in the mask from `ink`),
   and divides its lines into `phrases` at wide gaps. Later stages see only the flat types of `geometry`.
2. `ruled` finds the tables that are drawn as grids, and `lone_digits` reads what the detector missed in them.
3. `columns` divides the rest of the page at its gutters, which gives the reading order.
4. In each column, `unruled` finds the tables that only white space shows, and `paragraphs` groups the other lines,
   with `lists` and `hyphens`. `cells` and `table_columns` arrange the text of either kind of table.
5. `flow` joins the paragraphs that a column break divides, and `headings` ranks the headings.

`monospaced` needs only the first stage. In all of them, a length without a unit is in line heights, measured from the
top of the capitals to the foot of the descenders.
"""
