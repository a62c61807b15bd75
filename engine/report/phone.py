"""dikesar.html: the alerts on one page for a phone, which holds all that it shows and runs no script."""

import base64
import io
from collections.abc import Iterator, Sequence
from html import escape
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ..core.progress import Progress
from . import evidence, overview, style
from .evidence import Row
from .history import draw_history
from .result_set import ResultSet
from .summary import headline, imprint, summary
from .texts import Words

_MOST_PICTURED, _MOST_GAPS = 60, 50  # which keeps the page under 10 MB
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = (
    "body{font:17px/1.35 sans-serif;margin:0 auto;padding:10px;max-width:640px;color:#222;background:#fff;"
    "overflow-wrap:anywhere}h1{font-size:1.15em;margin:0}h2{font-size:1.1em;margin:.3em 0;color:#b34700}"
    "p{margin:.35em 0}img{width:100%}small{color:#555}section{border-top:2px solid #ddd;margin-top:12px}"
    ".first{background:#fff3e6;border-left:5px solid #e66100;padding:4px 10px}.note{background:#eef5fb;padding:4px 8px}"
    ".go{display:inline-block;background:#14568c;color:#fff;padding:9px;border-radius:6px;text-decoration:none}"
    "li{margin:.5em 0}ul{padding:0;list-style:none}"
)


def write_phone_page(path: Path, result_set: ResultSet, say: Words, progress: Progress) -> None:
    head = (
        f'<!DOCTYPE html>\n<html lang="{say.language}"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><link rel="icon" href="data:,">'
        f"<title>{escape(result_set.about['name'])}</title><style>{_STYLE}</style></head><body>"
    )
    path.write_text("\n".join([head, *_body(result_set, say, progress), "</body></html>"]), encoding="utf-8")


def _body(result_set: ResultSet, say: Words, progress: Progress) -> Iterator[str]:
    alerts, gaps = (
        result_set.tables["alerts"],
        sorted(result_set.tables["unmeasured"], key=lambda gap: -gap["length_m"]),
    )
    yield f"<h1>{escape(result_set.about['name'])}</h1><small>{escape(imprint(result_set, say))}</small>"
    yield f"<h2>{escape(headline(result_set, say))}</h2>"
    if not result_set.profiler.outlines:
        return
    for alert in alerts[:1]:
        first = escape(say("go first", what=evidence.seen(alert, say)))
        yield f'<div class="first"><b>{first}</b>{_words(result_set, alert, say)}</div>'
    yield _map(result_set, result_set.surroundings, alerts[:100], say)
    yield f"<p>{escape(' '.join(summary(result_set, say)))}</p><small>{escape(say('no verdict'))}</small><ul>"
    for alert in alerts:
        rest = f"{evidence.stretch(alert, say)} · {evidence.size(alert, say)} · {evidence.since_last(alert, say)}"
        yield f'<li><a href="#{alert["rank"]}">{escape(evidence.title(alert, say))}</a><br>{escape(rest)}</li>'
    yield "</ul>"
    for number, alert in enumerate(alerts):
        progress(number / len(alerts), "Writing the page")
        yield f'<section id="{alert["rank"]}"><h2>{escape(evidence.title(alert, say))}</h2>'
        yield _words(result_set, alert, say)
        if number < _MOST_PICTURED:
            reach = result_set.profiler.half_width / result_set.about["unit_m"]
            yield _history(result_set, alert, say) + _map(
                result_set, np.vstack([alert["geometry"] - reach, alert["geometry"] + reach]), [alert], say
            )
        yield "</section>"
    if gaps:
        yield f"<section><h2>{escape(say('Stretches not measured'))}</h2><p>{escape(say('gaps'))}</p><ul>"
        for gap in gaps[:_MOST_GAPS]:
            words = gap["dike"], evidence.stretch(gap, say), say(gap["part"]), say(gap["reason"])
            yield f"<li>{escape(', '.join(words))}</li>"
        yield f"</ul>{escape(say('more', count=len(gaps) - _MOST_GAPS)) if gaps[_MOST_GAPS:] else ''}</section>"


def _words(result_set: ResultSet, alert: Row, say: Words) -> str:
    where, *rest = evidence.sentences(alert, result_set.dike(alert["dike"]).water_side, say)
    mark, place = evidence.review(alert, say), f"{alert['latitude']:.6f},{alert['longitude']:.6f}"
    return (
        "".join(f"<p>{escape(each)}</p>" for each in (f"{alert['dike']}, {where}", *rest))
        + (f'<p class="note">{escape(mark)}</p>' if mark else "")
        + f'<p><a class="go" href="geo:{place}?q={place}">{escape(say("Show the way"))}</a> <small>{place}</small></p>'
    )


def _map(result_set: ResultSet, around: np.ndarray, alerts: Sequence[Row], say: Words) -> str:
    figure = Figure(figsize=(4.2, 3.7))
    plan = figure.add_axes((0.01, 0.3, 0.98, 0.69))
    overview.draw_overview(plan, result_set, around, say, alerts)
    plan.set(xticks=[], yticks=[])
    overview.draw_scale(figure.add_axes((0.1, 0.125, 0.8, 0.03)), result_set, say, orientation="horizontal")
    figure.legend(
        *plan.get_legend_handles_labels(),
        loc="upper center",
        bbox_to_anchor=(0.5, 0.3),
        ncols=3,
        frameon=False,
        fontsize=style.SMALL,
    )
    return _picture(figure, say("axis size"))


def _history(result_set: ResultSet, alert: Row, say: Words) -> str:
    if not (series := result_set.rows("alert_series", id=alert["id"])):
        return ""
    figure = Figure(figsize=(4.2, 2.4))
    water = result_set.water_near(np.array([alert["x"], alert["y"]]))
    draw_history(figure.add_axes((0.14, 0.17, 0.79, 0.8)), series, result_set.about["threshold_mm"], say, water=water)
    return _picture(figure, say("Through time"))


def _picture(figure: Figure, text: str) -> str:
    figure.savefig(content := io.BytesIO(), format="jpeg", dpi=170, pil_kwargs={"quality": 75})
    return f'<img alt="{escape(text)}" src="data:image/jpeg;base64,{base64.b64encode(content.getvalue()).decode()}">'
