"""Sphinx's settings for the manual. Neither building nor reading the site uses the network."""

from importlib.metadata import version as installed_version

project = "Forebay"
author = "The Forebay developers"
copyright = author
release = installed_version("forebay")

extensions = ["myst_parser"]
# Headings get the anchors that GitHub gives them, so one link serves in both places.
myst_heading_anchors = 4
nitpicky = True
# Typographic dashes would turn the two hyphens of a flag into one.
smartquotes = False
highlight_language = "text"

html_theme = "furo"
html_title = "Forebay"
html_copy_source = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]


def setup(app):
    """Show as plain text the kinds of code block that Pygments cannot read."""
    from pygments.lexers.special import TextLexer

    for language in ("crontab", "csv", "typst"):
        app.add_lexer(language, TextLexer)
