"""The one table reader: text, workbooks and data frames all become a `Table` of words."""
