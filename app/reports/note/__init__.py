"""The weekly note. `content` fills the `record`, which `page` and `workbook` lay out."""
