"""Small plots for the cards and the review page, which a browser shows as inline SVG without a script.

These modules only compute coordinates. The macro `chart` in `page/cards.html` writes the markup.
"""
