"""The inspector's report: where to go on page one, then a page per alert, the dikes, data quality and method."""

import itertools
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_pdf import PdfPages

from ..core.progress import Progress
from ..dikes.alerts import MERGE_GAP
from ..dikes.chainage import Dike
from ..dikes.crest import HORIZON
from ..dikes.moving import TOE_STRIP
from . import overview, plates, style
from .evidence import Row, evidence, review, seen, since_last, size, stretch
from .lettering import lettering
from .pages import ROW, TEXT_WIDTH, Pages
from .result_set import ResultSet
from .summary import headline, imprint, summary, warnings
from .texts import Words

# A report is for carrying. What goes beyond these is counted in it, and is in results.gpkg.
_MOST_PAGES, _MOST_ROWS = 100, 300


def write_report(path: Path, result_set: ResultSet, say: Words, progress: Progress) -> None:
    name, product = say.title(result_set.about), f"DikeSAR {result_set.about['version']}"
    metadata = {"Title": f"{say('Dike deformation report')}: {name}", "Creator": product, "CreationDate": None}
    dikes = [outline.dike for outline in result_set.profiler.outlines.values()]
    transects = [
        Dike(row["transect"], row["geometry"], unit=result_set.about["unit_m"])
        for row in result_set.tables["transects"]
    ]
    sheets = [
        *((plates.alert_page, alert) for alert in result_set.tables["alerts"][:_MOST_PAGES]),
        *((plates.strips_page, some) for some in plates.strips(dikes)[:_MOST_PAGES]),
        *((plates.dike_page, dike) for dike in dikes[:_MOST_PAGES]),
        *((plates.transect_page, line) for line in transects[:_MOST_PAGES]),
    ]
    # TrueType, so that the text can be searched and copied.
    with (
        lettering([*result_set.names, *result_set.notes]),
        rc_context({"pdf.fonttype": 42}),
        PdfPages(path, metadata=metadata) as pdf,
    ):
        pages = Pages(
            lambda figure: pdf.savefig(figure, dpi=200), lambda page: (f"{product} · {name}", say("footer", page=page))
        )
        _front(pages, result_set, say)
        for number, (draw, subject) in enumerate(sheets):
            progress(number / len(sheets), "Writing the report")
            pages.turn()
            draw(pages, result_set, subject, say)  # type: ignore[operator]
        if sheets:
            pages.turn()
        _lists(pages, result_set, say)
        _quality(pages, result_set, say)
        pages.finish()


def _front(pages: Pages, result_set: ResultSet, say: Words) -> None:
    about, profiler, alerts = result_set.about, result_set.profiler, result_set.tables["alerts"]
    pages.text(say("Dike deformation report"), 11, "#666666")
    pages.y -= 3
    pages.heading(say.title(about), 18)
    pages.text(style.shortened(", ".join(profiler.outlines), 80), 11)
    pages.text(imprint(result_set, say), colour="#666666")
    if not profiler.outlines:
        pages.heading(headline(result_set, say), 13)
        return
    pages.heading(headline(result_set, say), 14, style.ALERT if alerts or warnings(result_set, say) else style.INK)
    for alert in alerts[:1]:
        pages.y += 1
        pages.heading(say("go first", what=seen(alert, say)), 11)
        dike = result_set.dike(alert["dike"])
        pages.text(f"{dike.name}, {evidence(alert, dike.water_side, say)} {review(alert, say)}", 10)

    plan = pages.axes(5, TEXT_WIDTH - 26, 90, 2)
    overview.draw_overview(plan, result_set, result_set.surroundings, say, alerts[:_MOST_PAGES])
    overview.draw_scale(pages.axes(TEXT_WIDTH - 19, 2.5, 70, 12), result_set, say)
    pages.y += 98
    pages.legend(plan)
    pages.text(" ".join(summary(result_set, say)))
    pages.text(say("no verdict"), style.SMALL, "#666666")
    if alerts:
        pages.heading(say("Places to visit"))
        columns = [
            ("No.", 5),
            ("Dike", 15),
            ("Place", 20),
            ("Seen", 25),
            ("Since last survey", 33),
            ("In all", 10),
            ("Mark", 11),
        ]
        rows = [
            [
                str(a["rank"]),
                a["dike"],
                stretch(a, say),
                seen(a, say),
                since_last(a, say),
                size(a, say),
                say(a["review"]) if a.get("review") else "",
            ]
            for a in alerts
        ]
        fitting = int(pages.room / ROW) - 3
        _table(pages, result_set, columns, rows[:fitting], say)
        if rows[fitting:]:
            pages.text(say("list goes on"), style.SMALL)
            pages.turn()
            pages.heading(say("Places to visit, continued"))
            _table(pages, result_set, columns, rows[fitting:], say)


def _lists(pages: Pages, result_set: ResultSet, say: Words) -> None:
    if cleared := result_set.tables["cleared_alerts"]:
        pages.heading(say("No longer seen"))
        rows = [[row["dike"], stretch(row, say), say(row["kind"])] for row in cleared]
        _table(pages, result_set, [("Dike", 1), ("Place", 1), ("Seen", 1)], rows, say)
    if gaps := result_set.tables["unmeasured"]:
        pages.heading(say("Stretches not measured"))
        pages.text(
            say("gaps of series" if result_set.profiler.shown[0] in result_set.profiler.of_series else "gaps explained")
        )
        rows = [
            [gap["dike"], stretch(gap, say), say(gap["part"]), say.length(gap["length_m"]), say(gap["reason"])]
            for gap in sorted(gaps, key=lambda gap: -gap["length_m"])
        ]
        _table(pages, result_set, [("Dike", 3), ("Place", 3), ("Part", 2), ("Length", 1.4), ("Reason", 3)], rows, say)
    if any(np.isfinite(row["required_m"]) for row in result_set.tables["crest"]):
        pages.heading(say("Crest height"))
        pages.text(say("crest explained", source=say(f"from {result_set.about['crest_from']}"), horizon=HORIZON))
        groups = itertools.groupby(result_set.tables["crest"], lambda row: (row["dike"], row["status"]))
        rows = [_crest_row(list(group), say) for _, group in groups]
        columns = [("Dike", 2), ("Place", 2.5), ("Status", 4.2), ("Least margin", 2), ("Falls short in", 2.3)]
        _table(pages, result_set, columns, rows, say)


def _crest_row(points: Sequence[Row], say: Words) -> list[str]:
    least = min(points, key=lambda row: row["margin_m"])
    margin = f"{say.number(least['margin_m'] * say.per_metre, 2)} ± {say.height(2 * least['sigma_m'])}"
    years = ""
    if forecasts := [row for row in points if row["year_earliest"]]:
        first = min(forecasts, key=lambda row: (row["year"] or np.inf, row["year_earliest"]))
        years = f"{first['year'] or '…'} ({first['year_earliest']}–{first['year_latest'] or '…'})"
    place = stretch({"place_from": points[0]["place"], "place_to": points[-1]["place"]}, say)
    return [least["dike"], place, say(least["status"]), margin if np.isfinite(least["margin_m"]) else "", years]


def _quality(pages: Pages, result_set: ResultSet, say: Words) -> None:
    about, profiler = result_set.about, result_set.profiler
    pages.heading(say("Data quality"))
    rows = [
        [row["dike"], say.length(row["length_m"])]
        + [f"{int(100 * row[f'{part}_share'] + 1e-6)}%" for part in ("left_slope", "crest", "right_slope")]
        + [f"{say.millimetres(row[name])} mm" for name in ("sigma_mm", "detectable_mm")]
        for row in result_set.tables["dikes"]
    ]
    columns = [("Dike", 3), ("Length", 1.4), ("Left slope", 2), ("Crest", 1.2), ("Right slope", 2)]
    _table(pages, result_set, [*columns, ("Standard error", 2.3), ("Alerts from", 2.2)], rows, say)
    runs = result_set.tables["runs"]
    rows = [[run["id"], run["line"], say.time(run["time"]), say("yes" if run["used"] else "no")] for run in runs]
    for each in (each for each in profiler.samplers if each in profiler.of_series and each.line):
        first, last = (say.time(time, clock=False) for time in (each.times[0], each.times[-1]))
        pages.text(say("series line", line=each.line, count=len(each.times), first=first, last=last))
    _table(pages, result_set, [("Run", 1), ("Line", 1), ("Time (UTC)", 1), ("Used", 1)], rows, say)
    if profiler.outlines and all(quantity.line for quantity in profiler.shown):
        assumed = any(quantity.assumed for quantity in profiler.samplers)
        pages.text(f"{say('sight only')} {say('assumed vertical') if assumed else ''}")
    for name in (name for name, outline in profiler.outlines.items() if not outline.found.any()):
        pages.text(say("no shape", dike=name))
    if result_set.notes:
        pages.heading(say("Notes"), 10)
        pages.text("\n".join(say.notes(result_set.notes)), 8)
    if profiler.outlines:
        pages.heading(say("Method"))
        numbers = {"strip": TOE_STRIP, "gap": MERGE_GAP, "threshold": about["threshold_mm"]}
        numbers |= {"score": round(about["least_sigmas"], 1), "width": float(f"{about['resolution_m']:.2g}")}
        if profiler.samplers.keys() - profiler.of_series:
            pages.text(say("method", **{name: say.number(value) for name, value in numbers.items()}))
        if profiler.of_series:
            pages.text(say("method of series", threshold=say.number(about["threshold_mm"])))


def _table(
    pages: Pages, result_set: ResultSet, columns: Sequence[tuple[str, float]], rows: Sequence[Sequence[str]], say: Words
) -> None:
    kept = [n for n, (heading, _) in enumerate(columns) if heading != "Dike" or len(result_set.profiler.outlines) > 1]
    pages.table(
        [(say(columns[n][0]), columns[n][1]) for n in kept], [[row[n] for n in kept] for row in rows[:_MOST_ROWS]]
    )
    if rows[_MOST_ROWS:]:
        pages.text(say("more", count=len(rows) - _MOST_ROWS), style.SMALL)
