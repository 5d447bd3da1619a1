"""A Chart as XlsxWriter's native chart."""

from typing import Any

from xlcredit.templates.kit import styles
from xlcredit.templates.kit.parts import Axis, Chart, ChartSeries

_KINDS = {"scatter": {"type": "scatter", "subtype": "straight"}, "stacked": {"type": "column", "subtype": "stacked"}}
_KINDS["stacked_bar"] = {"type": "bar", "subtype": "stacked"}
_FONT = {"name": "Calibri", "size": 9, "color": styles.INK, "bold": False}
_MARKERS = ("circle", "square", "triangle")


def native_chart(workbook: Any, chart: Chart) -> Any:
    drawn = workbook.add_chart(_KINDS.get(chart.kind, {"type": chart.kind}))
    sideways = chart.kind in ("bar", "stacked_bar")
    filled = sideways or chart.kind in ("column", "stacked")
    overlay = None
    visible = [series for series in chart.series if series.style != "hidden" and series.in_legend]
    for series in chart.series:
        index = visible.index(series) if series in visible else 0
        colour = series.colour or (
            styles.INK if series.style == "reported" else styles.PALETTE[index % len(styles.PALETTE)]
        )
        if not filled:
            drawn.add_series(_data(series) | _stroke(series, colour, index))
        elif series.style in (None, "hidden"):
            fill = {"none": True} if series.style else {"color": colour}
            spacing = {"gap": chart.gap} | ({"overlap": 100} if series.style else {})
            drawn.add_series(_data(series) | {"fill": fill, "border": {"none": True}} | spacing)
        else:
            overlay = overlay or workbook.add_chart({"type": "line"})
            overlay.add_series(_data(series) | _stroke(series, colour, index))
    if overlay:
        drawn.combine(overlay)
    x, y = _axis(chart.x, grid=False), _axis(chart.y, grid=True)
    # In a bar chart, XlsxWriter's x axis is the horizontal one, which holds the values.
    drawn.set_x_axis(y | {"label_position": "high"} if sideways else x)
    drawn.set_y_axis(x | {"reverse": True} if sideways else y)
    drawn.set_title({"name": chart.title, "name_font": _FONT | {"size": 11, "bold": True, "color": styles.NAVY}})
    hidden = [index for index, series in enumerate(chart.series) if series not in visible]
    drawn.set_legend({"position": "bottom" if len(visible) > 1 else "none", "font": _FONT, "delete_series": hidden})
    drawn.set_chartarea({"border": {"color": styles.RULE}})
    return drawn


def _data(series: ChartSeries) -> dict[str, Any]:
    data: dict[str, Any] = {
        "name": series.name if isinstance(series.name, str) else f"={series.name}",
        "categories": f"={series.x}",
        "values": f"={series.y}",
    }
    if series.labels:
        data["data_labels"] = {"value": True, "num_format": series.labels, "font": _FONT}
        if series.style in ("reported", "hidden"):
            data["data_labels"]["position"] = "above" if series.style == "reported" else "inside_base"
    return data


def _stroke(series: ChartSeries, colour: str, index: int) -> dict[str, Any]:
    line = {"color": colour, "width": 2, "dash_type": "dash" if series.style == "dashed" else "solid"}
    marker: dict[str, Any] = {"type": "none"}
    if series.style in ("marked", "points", "dots", "reported"):
        shape = "diamond" if series.style == "reported" else _MARKERS[index % len(_MARKERS)]
        marker = {"type": shape, "size": {"dots": 3, "reported": 9}.get(series.style, 6)}
        marker |= {"fill": {"color": colour}, "border": {"color": colour}}
    joined = series.style not in ("points", "dots", "hidden", "reported")
    return {"line": line if joined else {"none": True}, "marker": marker}


def _axis(axis: Axis, grid: bool) -> dict[str, Any]:
    return {
        "name": axis.title,
        "name_font": _FONT | {"size": 10},
        "num_font": _FONT,
        "num_format": axis.format,
        "min": axis.low,
        "max": axis.high,
        "major_unit": axis.step,
        "log_base": 10 if axis.log else None,
        "label_position": "low",
        "crossing": "min" if axis.log else None,
        "line": {"color": "#9AA3AD"},
        "major_gridlines": {"visible": grid, "line": {"color": "#E6E9ED"}},
    }
