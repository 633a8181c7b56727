"""Filling in the HTML templates."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from analysis.text.numbers import amount, percent
from des import __version__


def render(template: str, **values: Any) -> str:
    """Fill in a template. Everything is escaped but the figures, whose text Matplotlib has escaped already."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"amount": amount, "percent": percent, "count": "{:,.0f}".format, "svg": Markup}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template(template).render(version=__version__, **values)
