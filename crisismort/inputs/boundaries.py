"""Area boundaries for maps."""

from typing import TYPE_CHECKING

from crisismort.inputs.files import InputFile
from crisismort.inputs.places import Places
from crisismort.inputs.problems import Problem, refuse, some
from crisismort.inputs.tables import Table

if TYPE_CHECKING:
    import geopandas

# The generations of column names in OCHA's Common Operational Datasets, then our own.
NAME_COLUMNS = ("adm{n}_name", "ADM{n}_EN", "ADM{n}_FR", "admin{n}Name", "admin{n}", "area", "name")
CODE_COLUMNS = ("adm{n}_pcode", "admin{n}Pcod", "admin{n}Pcode", "pcode")


def read_boundaries(
    file: InputFile, places: Places, level: int = 2
) -> tuple["geopandas.GeoDataFrame", list[Problem]]:
    """One shape per known place (columns `area`, `geometry`; EPSG:4326), and notices of those without."""
    import geopandas

    try:
        shapes = geopandas.read_file(file.path)
    except RuntimeError as error:
        remedy = "Give a shapefile, GeoJSON or GeoPackage."
        raise refuse("It cannot be read as boundaries.", remedy, file.name) from error
    if getattr(shapes, "crs", None) is None:
        raise refuse("It has no projection.", "Export it again with one (the .prj file).", file.name)
    table = Table(shapes.drop(columns="geometry"), file.name)
    shapes["area"] = None
    # A p-code is unique where a name need not be, so a place that has one is not also matched by name.
    for columns in (CODE_COLUMNS, NAME_COLUMNS):
        if column := table.find(*(name.format(n=level) for name in columns)):
            matched = places.match(table.text(column, required=False))
            shapes["area"] = shapes["area"].fillna(matched.mask(matched.isin(shapes["area"])))
    shapes = shapes.loc[shapes["area"].notna() & shapes.geometry.notna(), ["area", "geometry"]]
    if shapes.empty:
        remedy = f"Name them in a column ADM{level}_EN or area, or list their spellings as aliases."
        raise refuse("None of its shapes matches an area of the analysis.", remedy, file.name)
    notices = []
    if repeated := sorted(shapes.loc[shapes["area"].duplicated(), "area"].unique()):
        what = f"Several shapes share the name {some(repeated)}, and are drawn as one area."
        notices.append(Problem(what, "If they differ, list the right p-code as an alias.", file.name))
        shapes = shapes.dissolve("area", as_index=False)
    if absent := sorted(set(places.names) - set(shapes["area"])):
        what = f"{len(absent)} areas have no shape and are left off the maps: {some(absent, 10)}."
        notices.append(Problem(what, "List the file's spellings as aliases.", file.name))
    return shapes.to_crs(4326).reset_index(drop=True), notices
