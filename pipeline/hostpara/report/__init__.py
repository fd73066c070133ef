"""`hostpara report`: a dataset as one HTML page, with nothing to fetch."""

import base64
import io
import json
from importlib import resources
from pathlib import Path

import jinja2
import xarray as xr
from matplotlib import pyplot
from plotly.offline import get_plotlyjs

from hostpara import outputs
from hostpara.plots.colours import of_classes
from hostpara.plots.picture import draw
from hostpara.post.axes import is_sweep_axis
from hostpara.post.contents import parameters, spec
from hostpara.post.formatting import formatted, is_blank
from hostpara.post.provenance import is_one_sweep, recorded_settings, selected_settings
from hostpara.report.explorer import explorer_data
from hostpara.report.sweep_file import as_toml
from hostpara.report.tables import class_counts, tables_of
from hostpara.store.audit import Status
from hostpara.wording import axis_sizes


def write_report(ds: xr.Dataset, status: Status | None, name: str, target: Path) -> list[str]:
    """Write the page, and return what it says about thinning.

    `status` is that of the store which `ds` is the whole of. Without one, classes are counted here.
    """
    data, remarks = explorer_data(ds)
    classes = status.classes if status else class_counts(ds)
    sizes = {str(dim): size for dim, size in ds.sizes.items() if is_sweep_axis(ds, dim)}
    recorded = {key: x for key, x in recorded_settings(ds).items() if key in parameters(ds)}
    fixed = {key: x for key, x in (selected_settings(ds) | recorded).items() if not is_blank(x)}
    files = resources.files(__name__)
    pages = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    page = pages.from_string(files.joinpath("page.html").read_text("utf-8")).render(
        name=name,
        title=ds.attrs.get("title", ""),
        description=ds.attrs.get("description", ""),
        status=status,
        is_one_sweep=is_one_sweep(ds),
        axes=axis_sizes(status.axes if status else sizes),
        classes=classes,
        colours={variable: of_classes(counts) for variable, counts in classes.items()},
        fixed={key: formatted(value, digits=12) for key, value in fixed.items()},
        tables=tables_of(ds),
        versions=json.loads(ds.attrs.get("versions", "{}")),
        equations=ds.attrs.get("equations", ""),
        spec=as_toml(spec(ds)),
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
    figure, image = draw(ds).figure, io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    pyplot.close(figure)
    return base64.b64encode(image.getvalue()).decode()
