"""`hostpara report`: a store as one HTML page, with nothing to fetch."""

import base64
import io
import json
from importlib import resources
from pathlib import Path

import jinja2
import xarray as xr

from hostpara import outputs
from hostpara.post.contents import parameters, shown, spec
from hostpara.report.explorer import explorer_data
from hostpara.store.audit import Status
from hostpara.wording import axis_sizes


def write_report(ds: xr.Dataset, status: Status, name: str, target: Path) -> list[str]:
    """Write the page, and return what it says about thinning."""
    from plotly.offline import get_plotlyjs

    from hostpara.plots.colours import of_classes

    data, remarks = explorer_data(ds)
    files = resources.files(__name__)
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    page = pages.from_string(files.joinpath("page.html").read_text("utf-8")).render(
        name=name,
        status=status,
        axes=axis_sizes(status.axes),
        colours={variable: of_classes(counts) for variable, counts in status.classes.items()},
        fixed={key: shown(value, 12) for key, value in parameters(ds).items()},
        equations=ds.attrs.get("equations", ""),
        spec=_as_toml(spec(ds)),
        overview=_overview(ds),
        remarks=remarks,
        data=data,
        library=get_plotlyjs(),
        script=files.joinpath("page.js").read_text("utf-8"),
    )
    with outputs.replacing(target) as draft:
        draft.write_text(page, encoding="utf-8")
    return remarks


def _overview(ds: xr.Dataset) -> str:
    """What `hostpara plot` would draw, as a PNG in base 64."""
    from matplotlib import pyplot

    from hostpara.plots.picture import draw

    figure, image = draw(ds).figure, io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    pyplot.close(figure)
    return base64.b64encode(image.getvalue()).decode()


def _as_toml(tables: dict) -> str:
    """The stored spec, as a sweep file that runs."""
    return "\n\n".join(
        "\n".join([f"[{_key(name)}]", *_pairs(table)]) for name, table in tables.items()
    )


def _pairs(table: dict) -> list[str]:
    return [f"{_key(key)} = {_value(x)}" for key, x in table.items() if x is not None]


def _key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else _value(key)


def _value(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False)
