"""Colours, number formats and cell styles. A style is a dict of XlsxWriter's format properties."""

from typing import Any

Style = dict[str, Any]

PERCENT, PERCENT0, PERCENT1, PERCENT3 = "0.00%", "0%", "0.0%", "0.000%"
SIGNED, SIGNED1, SIGNED3 = "+0.00%;-0.00%;0.00%", "+0.0%;-0.0%;0.0%", "+0.000%;-0.000%;0.000%"
SIGNED0 = "+0%;-0%;0%"
DECIMAL1, DECIMAL2, DECIMAL3, DECIMAL4 = "0.0", "0.00", "0.000", "0.0000"
WHOLE, GENERAL, TEXT = "#,##0", "General", "@"

# Okabe and Ito's palette, which stays distinct under every common colour blindness.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY, RULE, NAVY = "#222222", "#666666", "#D9DEE4", "#17365D"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK, GREY, NAVY)
HEAT = {"type": "2_color_scale", "min_color": "#F7FBFF", "max_color": "#4F9FD5"}

_WRAPPED: Style = {"text_wrap": True, "valign": "vcenter"}
SHRUNK: Style = {"text_wrap": False, "shrink": True}
TITLE: Style = _WRAPPED | {"bold": True, "font_size": 16, "font_color": "white", "bg_color": NAVY, "indent": 1}
HEADING: Style = _WRAPPED | {"bold": True, "font_size": 12, "font_color": NAVY, "bottom": 2, "bottom_color": NAVY}
CAPTION: Style = _WRAPPED | {"bold": True, "font_color": NAVY}
PROSE: Style = _WRAPPED | {"font_color": INK}
NOTE: Style = _WRAPPED | {"font_color": GREY}
HEADER: Style = _WRAPPED | {"bold": True, "font_color": NAVY, "bg_color": "#E4EBF3", "bottom": 1, "bottom_color": NAVY}
CELL: Style = _WRAPPED | {"font_color": INK, "bottom": 1, "bottom_color": RULE}
INPUT: Style = {"valign": "vcenter", "font_color": "#0000FF", "bg_color": "#FFF9DB", "border": 1, "border_color": RULE}
LINK: Style = CELL | {"font_color": BLUE, "underline": 1}
TILE_LABEL: Style = NOTE | {"align": "center", "bg_color": "#F0F4F9", "left": 5, "right": 5, "border_color": "white"}
TILE: Style = TILE_LABEL | SHRUNK | {"bold": True, "font_size": 16, "font_color": NAVY}

GOOD: Style = {"font_color": "#004C77", "bg_color": "#D6EAF8", "bold": True}
DOUBTFUL: Style = {"font_color": "#444444", "bg_color": "#EEEEEE", "bold": True}
BAD: Style = {"font_color": "#8F3B00", "bg_color": "#FCE4D0", "bold": True}
# For a whole sentence.
ALERT: Style = BAD | {"bold": False}


def formatted(style: Style, number_format: str | None) -> Style:
    """Numbers go to the right and text to the left. None is a column of text, and TEXT one that keeps typed text."""
    if number_format in (None, TEXT):
        return style | {"align": "left", "indent": 1, "num_format": number_format or GENERAL}
    # A large bank's amounts would otherwise show as ####.
    is_amount = "#,##0" in str(number_format) and style.get("bg_color") != HEADER["bg_color"]
    return style | {"align": "right", "num_format": number_format} | (SHRUNK if is_amount else {})
