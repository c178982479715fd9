"""Fill a template of templates/. Everything given to one is escaped."""

from pathlib import Path
from typing import Any

from .. import __version__

MISSING = "\N{EN DASH}"


def _formatted(value: float | None, style: str) -> str:
    return MISSING if value is None else format(value, style)


def render_page(template: str, **values: Any) -> str:
    """Templates extend base.html. The filter `number(".1f")` shows `None` as a dash."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = _formatted
    return environment.get_template(template).render(version=__version__, **values)
