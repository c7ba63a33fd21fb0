"""Matching places by name, region and p-code, in tables and in boundaries."""

import json
import random
import shutil

import geopandas
import pytest
from resaving import with_odd_bytes
from shapely import box

from crisismort.inputs.boundaries import read_boundaries
from crisismort.inputs.files import InputFile
from crisismort.inputs.places import Places
from crisismort.inputs.problems import InputError

REGIONS = {"Bassa (Kogi)": "Kogi", "Bassa (Plateau)": "Plateau", "Ségou": "Kogi", "Obi": "Plateau"}
PLACES = Places(REGIONS, {"Segu": "Ségou"}, codes={"NG01": "Ségou", "NG02": "Obi"}, regions=REGIONS)


def located(read, *rows):
    table = read("\n".join(["place,region,code", *rows]))
    names, regions, codes = (table.text(name, required=False) for name in table.columns)
    places, notices = PLACES.locate(table, names, codes, regions)
    return places.fillna("").tolist(), " ".join(map(str, notices))


def test_names_match_whatever_their_case_accents_and_spacing(read):
    assert located(read, "SE GOU,,", "segu,,", "ng02,,", "Segoo,,") == (["Ségou", "Ségou", "Obi", ""], "")
    assert PLACES.describe_unknown(["Segoo"]) == "Segoo (perhaps Ségou)"


def test_namesakes_are_told_apart_by_their_region(read):
    places, _ = located(read, "bassa,KOGI,", "Bassa,Plateau,", "Bassa,,", "Obi,Plateau,", "Obi,Benue,")
    assert places == ["Bassa (Kogi)", "Bassa (Plateau)", "", "Obi", ""]
    assert located(read, "Obi,Benue,", "Oju,Benue,", "Agatu,Benue,")[0] == ["", "", ""]


@pytest.mark.parametrize("region", ["Plateu", "Kogi"])
def test_a_misspelt_or_former_region_loses_no_row(read, region):
    places, notices = located(read, f"Obi,{region},")
    assert places == ["Obi"]
    assert f"region differs, in 1 row: Obi ({region})" in notices


def test_a_code_beats_a_name(read):
    places, notices = located(read, "Ségou,,NG02", "Obi,,NG99", "Ségou,,OLD7")
    assert places == ["Obi", "", "Ségou"]
    assert "row 2: The p-code is followed" in notices


def shapes(name="ADM2_EN", parent="ADM1_EN"):
    rows = {
        name: ["Bassa", "Obi", "Bassa", "SEGOU", "Obi"],
        parent: ["Kogi", "Benue", "Plateau", "Kogi", "Plateau"],
    }
    return geopandas.GeoDataFrame(rows, geometry=[box(x, 8, x + 1, 9) for x in range(5, 10)], crs=4326)


def wests(path):
    found, notices = read_boundaries(InputFile.at(path), PLACES)
    return dict(zip(found["area"], found.bounds["minx"].round(6), strict=True)), notices


WESTS = {"Bassa (Kogi)": 5, "Bassa (Plateau)": 7, "Ségou": 8, "Obi": 9}


@pytest.mark.parametrize(
    ("file", "projection", "columns"),
    [
        ("a.shp", 32632, ("admin2Name", "admin1Name")),
        ("a.geojson", 3857, ("ADM2_FR", "ADM1_FR")),
        ("a.gpkg", "ESRI:102022", ("adm2_name", "adm1_name")),
        ("a.json", 4326, ("LGANAME", "admin1")),
    ],
)
def test_boundaries_in_any_format_and_projection(tmp_path, file, projection, columns):
    shapes(*columns).to_crs(projection).to_file(tmp_path / file)
    assert wests(tmp_path / file) == (WESTS, [])


def test_the_right_layer_is_taken_from_a_package_or_an_archive(tmp_path):
    (folder := tmp_path / "all levels").mkdir()
    whole = shapes()
    layers = {"adm1": whole.dissolve("ADM1_EN", as_index=False).drop(columns="ADM2_EN"), "adm2": whole}
    layers["adm3"] = whole.iloc[[0, 0, 1, 2, 3, 4]]
    for name, layer in layers.items():
        layer.to_file(folder / f"{name}.shp")
        layer.to_file(tmp_path / "all.gpkg", layer=name)
    shutil.make_archive(folder, "zip", tmp_path, folder.name)
    assert wests(tmp_path / "all.gpkg") == wests(tmp_path / "all levels.zip") == (WESTS, [])


def test_fields_that_hold_lists_are_passed_over(saved):
    given = json.loads(shapes("LGA").to_json())
    for feature in given["features"]:
        feature["properties"] |= {"towns": ["a", "b"], "more": {"a": 1}}
    assert wests(saved(json.dumps(given), "a.geojson").path) == (WESTS, [])


def test_shapes_are_matched_by_code(tmp_path):
    shapes().assign(ADM2_EN="x", ADM2_PCODE=["a", "b", "c", "NG01", "NG02"]).to_file(tmp_path / "a.gpkg")
    found, (notice,) = wests(tmp_path / "a.gpkg")
    assert found == {"Ségou": 8, "Obi": 9}
    assert "2 areas have no shape" in notice.what


def test_a_missing_projection(tmp_path):
    for name, projection in (("degrees", 4326), ("metres", 32632)):
        shapes().to_crs(projection).to_file(tmp_path / f"{name}.shp")
        (tmp_path / f"{name}.prj").unlink()
    assert "read as longitude and latitude" in wests(tmp_path / "degrees.shp")[1][0].what
    with pytest.raises(InputError, match="not degrees"):
        wests(tmp_path / "metres.shp")


def test_boundaries_cannot_point_at_another_file(tmp_path, saved):
    shapes().to_file(tmp_path / "a.shp")
    source = f'<OGRVRTLayer name="a"><SrcDataSource>{tmp_path}/a.shp</SrcDataSource></OGRVRTLayer>'
    with pytest.raises(InputError, match="cannot be read as boundaries"):
        wests(saved(f"<OGRVRTDataSource>{source}</OGRVRTDataSource>", "b.geojson").path)


def test_damaged_boundaries_are_read_or_clearly_refused(saved):
    whole, refused = shapes().to_json(), 0
    for seed in range(60):
        rng, given = random.Random(seed), json.loads(whole)
        feature = rng.choice(given["features"])
        holder = rng.choice([given, feature, feature["geometry"], feature["properties"]])
        holder[rng.choice(list(holder))] = rng.choice([None, [], {}, 1e308, "Point", [[1, 2]], {"a": [1]}])
        content = json.dumps(given) if seed % 3 else with_odd_bytes(whole.encode(), rng)
        try:
            assert set(wests(saved(content, "a.geojson").path)[0]) <= set(REGIONS)
        except InputError as error:
            refused += 1
            assert all(problem.file == "a.geojson" and problem.remedy for problem in error.problems)
    assert 10 < refused < 55
