"""A report as one HTML file: first pages, then sections in detail, then a technical part.

Every report has the same frame. What differs between a run, a study and a search is the list of
`ReportSection` objects that each hands to `report_page`. Scripts, styles and data are all written
into the page, so that it works offline and can be mailed. Templates escape whatever they are
given, so users' text stays text.
"""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cache
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup

from scenarios.files.writing import replacing, writing
from scenarios.report.charts import Chart


@dataclass(frozen=True, kw_only=True)
class ReportSection:
    """One titled part of a report.

    Attributes
    ----------
    id
        The section's anchor in the page.
    title, lead
        Its heading, and a sentence or two that say what the figures under it are.
    link
        A word or two for the links at the top of the page. Without it the section has no link.
    template, content
        A file in ``templates`` and its variables, to which `charts` is added. The default
        template shows the charts side by side and nothing else.
    charts
        By names that are unique in the page.
    scripts, data
        Files in ``static``, and anything for them to read with ``pageData(id + "-data")``.
    is_technical
        Whether it is for a modeller, and so belongs in the technical part at the end.
    """

    id: str
    title: str
    lead: str = ""
    link: str = ""
    template: str = "charts.html"
    content: Mapping[str, object] = field(default_factory=dict)
    charts: Mapping[str, Chart] = field(default_factory=dict)
    scripts: Sequence[str] = ()
    data: object = None
    is_technical: bool = False

    @property
    def html(self) -> Markup:
        """What stands under the heading and the lead."""
        return Markup(render(self.template, **self.content, charts=self.charts))


def report_page(
    title: str, first_pages: str, sections: Iterable[ReportSection | None], footer: str
) -> str:
    """The whole page. `first_pages` is HTML, and a section that does not apply is `None`."""
    shown = [section for section in sections if section]
    return render(
        "base.html",
        title=title,
        first_pages=Markup(first_pages),
        sections=shown,
        charts={name: chart for section in shown for name, chart in section.charts.items()},
        scripts=dict.fromkeys(script for section in shown for script in section.scripts),
        footer=footer,
    )


def render(template: str, **content: object) -> str:
    """Fill one of the files in ``templates``. A variable that is missing is an error."""
    return _templates().get_template(template).render(content)


def write(html: str, path: str | os.PathLike[str]) -> Path:
    """Write a page whole or not at all."""
    path = Path(path)
    with writing(path), replacing(path.parent, path.name) as draft:
        draft.write_bytes(html.encode("utf-8", "replace"))
    return path


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("scenarios.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "allow_nan": False,
        "default": asdict,
    }
    folder = files("scenarios.report")
    templates.globals["asset"] = lambda name: Markup((folder / name).read_text("utf-8"))
    return templates
