"""From raw series to a stationary monthly panel. Start at `panel.build_panel`.

periods       months, quarters and years
transforms    levels to stationary values, and those to display units
variables     a series' values and its description
conversion    published values to adjusted levels: decumulating, chaining and seasonal adjustment
seasonal, seasonal_factors   estimating the seasonal factors, and keeping them
panel         the (T, n) grid
measurement   values that are known only in part, like the changes over a hole
partial_months   what the first days or weeks of a month say about all of it
measures      a figure in any unit, from levels
figures       the same for a whole history
projection    a figure as a function of the transformed values that are not out
accounts      GDP's growth by component
jumps, screening   values that are more likely mistakes than news
defects, repeats, steps   values that were carried forward, and changes of base with no link
outliers      winsorising, with bounds that widen when many series jump together
schedule      when a series' next release is due
history       real-time and pseudo-real-time vintages
suggestions   a first guess at a series' transform
"""
