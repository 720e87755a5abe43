"""`minequake export`."""

from pathlib import Path

import click

from .options import PATH


@click.command()
@click.argument("catalog", type=PATH)
@click.argument("out", type=PATH)
@click.option(
    "--site", "site_path", type=PATH, metavar="F", help="The site.toml, for latitude and longitude."
)
def export(catalog: Path, out: Path, site_path: Path | None) -> None:
    """Write a catalog as QuakeML (.xml), CSV (.csv) or points for mine plans (.dxf).

    CATALOG is the folder of a hub or of `process`.

    Example: minequake export results events.xml --site site.toml
    """
    from ..core.site import load_site
    from ..hub.export.files import export_catalog

    count = export_catalog(catalog, out, load_site(site_path) if site_path else None)
    click.echo(f"Wrote {count:,} event{'' if count == 1 else 's'} to {out}", err=True)
