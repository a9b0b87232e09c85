"""Changes of slope and of spread: steps in what blocks of samples show, at whatever width shows them.

`tracks` prepares a series. `slope` and `spread` say what a block shows, and measure a change. `pyramid`
finds the candidates at every width, and `search` puts them to a classifier.
"""
