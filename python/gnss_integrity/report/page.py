"""Fill a template of templates/. Everything given to one is escaped."""

from pathlib import Path
from typing import Any

from .. import __version__
from ..io.outputs.event_text import alarm_size, bound_text, share_text
from ..io.recordings.stored_bytes import file_head

MISSING = "\N{EN DASH}"


def _formatted(value: float | None, style: str) -> str:
    return MISSING if value is None else format(value, style)


def duration_text(seconds: float) -> str:
    for unit_s, unit in ((3600, "h"), (60, "min")):
        if seconds >= 3 * unit_s:
            return f"{seconds / unit_s:.1f} {unit}"
    return f"{seconds:.3g} s"


def is_page(path: Path, kind: str) -> bool:
    """Whether `render_page` wrote this file with this `kind`."""
    return f'<meta name="generator" content="{kind}">'.encode() in file_head(path, 1024)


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
    environment.filters.update(
        number=_formatted,
        duration=duration_text,
        bound=bound_text,
        share=share_text,
        size=alarm_size,
    )
    return environment.get_template(template).render(version=__version__, **values)
