"""Shapefiles, GeoPackages, KML, GPX and workbooks through `zgeo import`, with the real GDAL."""
import gzip
import json
import os
import select
import shlex
import signal
import socket
import sqlite3
import subprocess
from contextlib import closing
from datetime import datetime
from pathlib import Path

from tests.blackbox.gis_samples import (
    CAISTER, CAISTER_GRID, DATUM_TOLERANCE_DEGREES, KML, PARKS_CSV, TOWNS_CSV, TRACK, WAYPOINT, gpx,
    ogr2ogr, parts, workbook, zipped)
from tests.blackbox.support import BINARY, TIMEOUT_S, TestCase, environment, wait_until, zgeo


class GisCase(TestCase):
    def write_files(self, files):
        for name, content in files.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            self.write_file(name, content)

    def run_import(self, *words, collection="c", **options):
        return zgeo("import", "--data", self.data, collection, *words, cwd=self.folder, **options)

    def load(self, *words, collection="c", **options):
        """The stored rows by name. What the command said is in self.said."""
        done = self.run_import("--replace", *words, collection=collection, **options)
        self.assertEqual(done.returncode, 0, done.stderr)
        self.said = done.stderr
        lines = zgeo("export", "--data", self.data, collection).stdout.splitlines()
        return {row["properties"]["name"]: row for row in map(json.loads, lines)}

    def assert_refused(self, words, *phrases, **options):
        done = self.run_import(*words, collection="refused", **options)
        self.assertEqual(done.returncode, 1, done.stderr)
        for phrase in phrases:
            self.assertIn(phrase, done.stderr)
        self.assertIn("refused", zgeo("export", "--data", self.data, "refused").stderr)

    def assert_is_caister(self, row):
        for axis, degrees in CAISTER.items():
            self.assertAlmostEqual(row[axis], degrees, delta=DATUM_TOLERANCE_DEGREES)


class Shapefiles(GisCase):
    def test_a_zip_from_a_mac_is_reprojected_whatever_its_name(self):
        self.write_file("{x}.dat", zipped({
            **parts("Données 2024/towns", TOWNS_CSV, "-lco", "ENCODING=UTF-8"), "readme.txt": "hi",
            "__MACOSX/Données 2024/._towns.shp": b"\0\5\26\7"}))
        rows = self.load("{x}.dat")
        self.assert_is_caister(rows["Café"])
        self.assertEqual(rows["Café"]["properties"], {"name": "Café", "code": "007"})
        self.assertEqual(rows["London"]["properties"], {"name": "London"})
        self.assertIn('layer "towns" in OSGB36 / British National Grid', self.said)
        self.assertNotIn("warning", self.said)

    def test_a_bare_file_may_be_named_like_an_option_or_a_virtual_path(self):
        for stem in ("-sql", "vsizip/GPKG:a"):
            self.write_files(parts(stem, TOWNS_CSV))
            self.assert_is_caister(self.load("--id", "name", "--", stem + ".shp")["Café"])
        self.assert_refused(["/vsizip/" + str(self.folder / "-sql.shp")], "cannot open it")

    def test_a_part_alone_is_explained(self):
        self.write_files(parts("t", TOWNS_CSV, without=[".dbf"]))
        self.assert_refused(["t.shx"], "one part of a Shapefile")
        self.assert_refused(["-"], "as a zip archive", stdin=(self.folder / "t.shp").read_bytes())
        self.assertIn("is its .dbf file missing?", self.run_import("t.shp").stderr)

    def test_the_other_parts_and_their_directory_are_not_taken_for_tables(self):
        files = parts("d/t", TOWNS_CSV, "-lco", "ENCODING=UTF-8")
        self.write_files({**files, **{name.upper(): content for name, content in files.items()}})
        for name in ("d/t.dbf", "d/t.prj", "d/t.cpg", "D/T.DBF"):
            self.assert_refused([name], "one part of a Shapefile")
        self.assert_refused(["d"], "it is a directory", "only the .shp")
        self.write_file("alone.dbf", "name,lat,lon\na,1,2\n")
        self.assertEqual(list(self.load("alone.dbf")), ["a"])

    def test_the_advice_for_a_missing_index_works(self):
        files = parts("FILE", TOWNS_CSV, without=[".shx"])
        self.write_files(files)
        said = self.run_import("-", stdin=zipped(files)).stderr
        self.assertIn("FILE.shp: its .shx file is missing", said)
        subprocess.run(said.rsplit(": ", 1)[1].split(), cwd=self.folder, check=True,
                       capture_output=True, timeout=TIMEOUT_S)
        self.assert_is_caister(self.load("FILE.shp")["Café"])

    def test_no_message_has_the_name_that_gdal_was_given(self):
        for content in (zipped({"d/t.shp": b"x" * 200}), zipped({"a.gpkg": b"x" * 200}),
                        zipped({**parts("d/t", TOWNS_CSV), "d/t.shx": b""}), KML[:-40].encode()):
            self.assertNotIn("/dev/fd", self.run_import("-", stdin=content).stderr)

    def test_a_system_that_does_not_suit_is_named(self):
        for table in (TOWNS_CSV, PARKS_CSV):
            self.write_file("t.zip", zipped(parts("t", table, without=[".prj"])))
            self.assertIn("far from the area that EPSG:25832 is for",
                          self.run_import("t.zip", "--crs", "25832", "--dry-run").stderr)
            self.assertNotIn("far", self.run_import("t.zip", "--crs=27700", "--dry-run").stderr)
        self.assert_refused(["t.zip", "--crs", "999999"], "no coordinate system EPSG:999999")

    def test_numbers_keep_their_digits(self):
        table = "WKT,name,area,tiny\nPOINT (530000 180000),a,1234567890.123,0.0000001\n"
        self.load("-", stdin=zipped(parts("t", table, "-oo", "AUTODETECT_TYPE=YES")))
        self.assertIn('"area":1234567890.123,"tiny":1e-07',
                      zgeo("export", "--data", self.data, "c").stdout)

    def test_the_default_code_page_does_not_garble_text(self):
        files = parts("t", "WKT,name\nPOINT (530000 180000),0123456789abcdef\n")
        self.assertEqual(files["t.dbf"][29], 87)

        def holding(text, encoding, **more):
            return zipped({**files, **more, "t.dbf": files["t.dbf"].replace(
                b"0123456789abcdef", text.encode(encoding).ljust(16))})

        for text, encoding, more in [("Łódź", "utf-8", {}), ("Joe’s Café", "cp1252", {}),
                                     ("5 € – ½", "cp1252", {"t.cpg": "88591"}),
                                     ("Łódź", "cp1250", {"t.cpg": "1250"})]:
            self.assertEqual(list(self.load("-", stdin=holding(text, encoding, **more))), [text])
        self.assert_refused(["-"], "--encoding", stdin=holding("東京都渋谷区", "cp932"))

    def test_text_that_is_cut_within_a_character_is_kept(self):
        files = parts("t", "WKT,name,ab東京,x,y\nPOINT (530000 180000),Zürich é,v,1,2\n",
                      "-lco", "ENCODING=UTF-8")
        dbf = files["t.dbf"].replace("é".encode(), b"\xc3 ").replace("京".encode(), b"\xe4\xba\0")
        self.write_files({**files, "t.dbf": dbf})
        for flags in ([], ["--encoding", "utf8"], ["--lat", "y", "--lon", "x"]):
            self.assertEqual(self.load("t.shp", *flags)["Zürich \ufffd"]["properties"]["ab東\ufffd"],
                             "v")
            self.assertIn("cut off within a character", self.said)

    def test_without_a_prj_the_system_must_be_named(self):
        self.write_files(parts("t", TOWNS_CSV, without=[".prj"]))
        self.assert_refused(["t.shp"], "no usable .prj", "add --crs EPSG:CODE")
        self.assert_is_caister(self.load("t.shp", "--crs", "EPSG:27700")["Café"])

    def test_a_damaged_prj_is_named(self):
        files = parts("t", TOWNS_CSV)
        self.assert_refused(["-"], "without its .prj file",
                            stdin=zipped({**files, "t.prj": b'PROJCS["x",GEOGCS['}))

    def test_the_encoding_is_that_of_the_cpg_or_the_option(self):
        name = "東京都渋谷区の表参道駅"
        table = f"WKT,name\nPOINT (530000 180000),{name}\n"
        self.write_files(parts("t", table, "-lco", "ENCODING=CP932"))
        self.assertEqual(list(self.load("t.shp")), [name])
        (self.folder / "t.cpg").unlink()
        self.assert_refused(["t.shp"], "--encoding")
        self.assertEqual(list(self.load("t.shp", "--encoding", "shift_jis")), [name])

    def test_western_text_without_a_code_page_is_guessed(self):
        table = 'WKT,name\nPOINT (530000 180000),"Café ""Zürich"" A\\B"\n'
        files = parts("t", table, "-lco", "ENCODING=CP1252", without=[".cpg"])
        self.assertEqual(list(self.load("-", stdin=zipped(files))), ['Café "Zürich" A\\B'])
        self.assertIn("Windows-1252, which is a guess", self.said)

    def test_the_triangles_of_a_multipatch_become_polygons(self):
        table = 'WKT,name\n"TIN Z (((0 0 9,0 100 9,100 100 9,0 0 9)))",roof\n'
        rows = self.load("-", stdin=zipped(parts("t", table, "-lco", "SHPT=MULTIPATCH")))
        self.assertEqual(rows["roof"]["geometry"]["type"], "MultiPolygon")

    def test_several_in_a_zip_are_a_choice_and_polygons_become_shapes(self):
        self.write_file("a.zip", zipped({**parts("old/x", TOWNS_CSV), **parts("new/x", PARKS_CSV)}))
        self.assert_refused(["a.zip"], '--layer takes one of "old/x.shp" (2), "new/x.shp" (1)')
        self.assertEqual(self.load("a.zip", "--layer", "new/x.shp")["Park"]["geometry"]["type"],
                         "Polygon")
        self.assertIn("read as shapes", self.said)

    def test_a_file_that_fails_halfway_stores_nothing(self):
        files = parts("t", TOWNS_CSV)
        self.write_files({**files, "t.shp": files["t.shp"][:-10]})
        self.assert_refused(["t.shp", "--on-error", "skip"], "t.shp: GDAL cannot read it")

    def test_a_zip_that_cannot_be_used_says_why(self):
        archive = zipped({"t.shp": b"x"})
        flags = archive.index(b"PK\1\2") + 8
        for content, phrase in [(archive[:-30], "cut short"), (zipped({"a.csv": "x"}), "no .shp"),
                                (archive[:flags] + b"\1" + archive[flags + 1:], "password")]:
            self.assert_refused(["-"], phrase, stdin=content)


class GeoPackages(GisCase):
    def make(self, table, name, *options):
        path = self.folder / "a.gpkg"
        return ogr2ogr(path, table, "-nln", name, *["-update"] * path.exists(), *options)

    def test_layers_and_stored_ids(self):
        self.make(TOWNS_CSV, "towns", "-a_srs", "EPSG:27700")
        self.make("name,lat,lon\nx,1,2\n", "notes", "-lco", "FID=id")
        self.assertEqual(self.load("a.gpkg", "--id", "fid")["London"]["id"], "2")
        self.assertIn('left out, which --layer takes: "notes" (1)', self.said)
        path = self.make(PARKS_CSV, "parks", "-a_srs", "EPSG:27700")
        self.assert_refused(["a.gpkg", "--layer", "town"], 'no layer is named "town"', '"parks"')
        self.assertEqual(self.load("-", "--layer", "notes", stdin=path.read_bytes())["x"],
                         {"id": "1", "lat": 1, "lon": 2, "properties": {"name": "x"}})

    def test_dates_in_a_table_are_as_in_a_layer(self):
        self.make("name,lat,lon,day,at\nx,1,2,2024-12-31,2024-12-31T00:00:00.250Z\n", "t",
                  "-oo", "AUTODETECT_TYPE=YES")
        properties = self.load("a.gpkg")["x"]["properties"]
        self.assertEqual((properties["day"], properties["at"]),
                         ("2024-12-31", "2024-12-31T00:00:00.250+00:00"))

    def test_edits_that_are_still_in_its_log_are_read(self):
        path = self.make(TOWNS_CSV, "towns", "-a_srs", "EPSG:27700", "-lco", "SPATIAL_INDEX=NO")
        with closing(sqlite3.connect(path, isolation_level=None)) as editor:
            editor.execute("PRAGMA journal_mode=WAL")
            editor.execute("UPDATE towns SET name = 'Soho' WHERE fid = 2")
            self.assertIn("Soho", self.load("a.gpkg"))
        self.assertIn("Soho", self.load("-", stdin=path.read_bytes()))
        self.assertNotIn("warning", self.said)

    def test_every_kind_of_geometry(self):
        self.make('WKT,name,lat,lon\nPOINT ZM (1 2 30 4),zm,,\nPOINT M (1 2 4),m,,\n'
                  'MULTIPOINT (5 6),one,,\n"MULTIPOINT (1 2,3 4)",two,,\nPOINT EMPTY,empty,7,8\n'
                  ',null,7,8\n"CIRCULARSTRING (0 0,1 1,2 0)",arc,,\n', "all", "-a_srs", "EPSG:4326")
        points = self.load("a.gpkg")
        self.assertEqual({name: (row["lon"], row["properties"].get("altitude"))
                          for name, row in points.items()},
                         {"zm": (1, 30), "m": (1, None), "one": (5, None)})
        self.assertIn("2 rows without coordinates", self.said)
        self.assertIn("2 features left out for not being a Point", self.said)
        shapes = self.load("a.gpkg", "--shapes", collection="shapes")
        self.assertEqual(set(shapes), {"zm", "m", "one", "two", "arc"})
        arc = shapes["arc"]["geometry"]["coordinates"]
        self.assertGreater(len(arc), 10)
        for lon, lat in arc:
            self.assertAlmostEqual((lon - 1) ** 2 + lat ** 2, 1, places=5)


class KmlAndGpx(GisCase):
    def test_all_folders_are_read_and_named(self):
        rows = self.load("-", stdin=KML.encode())
        self.assertEqual({name: row["properties"] for name, row in rows.items()}, {
            "top": {"name": "top"}, "b": {"name": "b", "folder": "Bars"},
            "a": {"name": "a", "seats": "4", "folder": '-Cafés "A"', "altitude": 120}})
        self.assertIn("1 feature left out for not being a Point", self.said)

    def test_one_folder_of_a_kmz(self):
        self.write_file("a.kmz", zipped({"doc.kml": KML, "files/icon.png": "x"}))
        self.assertEqual(list(self.load("a.kmz", "--layer", '-Cafés "A"')), ["a"])
        self.assert_refused(["-"], "GDAL cannot", stdin=KML[:-40].encode())

    def test_a_long_comment_may_come_first(self):
        comment = "?>\n<!-- <kml> and <gpx> files: " + "terms of use " * 2000 + "-->\n<!---->"
        for text, name in [(KML, "top"), (gpx(WAYPOINT), "Hut")]:
            self.write_file("a.xml", text.replace("?>", comment, 1))
            self.assertIn(name, self.load("a.xml"))

    def test_waypoints_come_before_tracks(self):
        self.write_file("a.gpx", gpx(WAYPOINT, TRACK))
        self.assertEqual(self.load("a.gpx")["Hut"]["properties"], {"ele": 410, "name": "Hut"})
        self.assertIn('--layer takes: "tracks" (1)\n', self.said)
        self.assertEqual(list(self.load("a.gpx", "--shapes", collection="s")), ["Climb"])
        self.assertIn("2 added", self.run_import("a.gpx", "--layer", "track_points").stdout)

    def test_a_track_may_have_segments_of_one_fix_or_none(self):
        fix = '<trkpt lat="46" lon="7"/>'
        paused = TRACK.replace("<trkseg>", f"<trkseg/><trkseg>{fix}</trkseg><trkseg>")
        rows = self.load("-", stdin=gpx(paused, "<trk><trkseg/></trk>").encode())
        self.assertEqual(rows["Climb"]["geometry"]["coordinates"],
                         [[[7, 46], [7, 46]], [[8, 47], [8.1, 47.1]]])
        self.assertIn("1 row without coordinates", self.said)
        route = '<rte><name>Stay</name><rtept lat="46" lon="7"/></rte>'
        self.assertEqual(self.load("-", stdin=gpx(route).encode())["Stay"]["bbox"], [7, 46, 7, 46])

    def test_nested_extensions_give_no_false_number(self):
        extensions = ('<extensions xmlns:g="g"><g:WaypointExtension><g:Depth>3</g:Depth>'
                      "</g:WaypointExtension><g:slope>0</g:slope></extensions></wpt>")
        rows = self.load("-", stdin=gpx(WAYPOINT.replace("</wpt>", extensions)).encode())
        self.assertEqual(rows["Hut"]["properties"], {"ele": 410, "name": "Hut", "g_slope": 0})

    def test_a_gzipped_track_becomes_a_shape_but_not_among_points(self):
        self.write_files({"a.gpx.gz": gzip.compress(gpx(TRACK).encode()), "a.csv": "lat,lon\n1,2"})
        self.assertEqual(self.load("a.gpx.gz")["Climb"]["bbox"], [8, 47, 8.1, 47.1])
        self.assert_refused(["a.csv", "a.gpx.gz"], "--shapes stores all")


class Workbooks(GisCase):
    def test_a_sheet_is_read_as_a_table(self):
        self.write_file("a.xlsx", workbook({"Empty": [], "Shops": [
            ["Our shops"], [], ["ID", "name", "Breitengrad", "Längengrad", "PLZ"],
            ["d", "Dresden", 51.05, "13,74", "01067"]]}))
        self.assertEqual(self.load("a.xlsx")["Dresden"], {
            "id": "d", "lat": 51.05, "lon": 13.74,
            "properties": {"name": "Dresden", "PLZ": "01067"}})

    def test_dates_keep_their_time(self):
        note = "a,2024/12/31,\n2024/12/31,b"
        self.write_file("a.xlsx", workbook({"Visits": [
            ["name", "lat", "lon", "at", "note"], ["a", 1, 2, datetime(2024, 12, 31, 9), note],
            ["b", 1, 2, datetime(2024, 12, 31), "2024/12/31 or so"]]}))
        self.assertEqual([row["properties"] for row in self.load("a.xlsx").values()], [
            {"name": "a", "at": "2024-12-31T09:00:00", "note": note},
            {"name": "b", "at": "2024-12-31", "note": "2024/12/31 or so"}])

    def test_several_sheets_are_a_choice(self):
        self.write_file("a.xlsx", workbook({
            "Notes": [["a", "b"], ["c", 1]],
            "Grid": [["name", "Easting", "Northing"], ["c", *CAISTER_GRID]]}))
        self.assert_refused(["a.xlsx"], 'several sheets; --layer takes one of "Notes" (1), "Grid"')
        self.assert_is_caister(self.load("a.xlsx", "--layer", "Grid", "--crs", "27700")["c"])


class CoordinateSystems(GisCase):
    def test_tables_and_json_take_any_epsg_code(self):
        east, north = CAISTER_GRID
        feature = {"type": "Feature", "properties": {"name": "c"},
                   "geometry": {"type": "Point", "coordinates": [east, north]}}
        for text, flags in [
                (f"Title\nname;X;Y\nc;{east};{north}\n".replace(".", ","), ["--crs", "EPSG:27700"]),
                (f"name,wkt\nc,POINT ({east} {north})\n", ["--crs", "27700"]),
                ("name,lat,lon\nc,52°39'27.2531\"N,1°43'4.5177\"E\n", ["--crs", "EPSG:4277"]),
                (json.dumps({"crs": {"properties": {"name": "urn:ogc:def:crs:EPSG::27700"}},
                             "features": [feature]}), [])]:
            with self.subTest(text):
                self.assert_is_caister(self.load("-", *flags, stdin=text.encode())["c"])
                self.assertNotIn("far from", self.said)

    def test_the_option_beats_the_system_that_json_names(self):
        for name in ("GCS_WGS_1984", "EPSG:27700"):
            text = json.dumps({"crs": name, "features": [{"name": "c", **CAISTER}]})
            self.assert_is_caister(self.load("-", "--crs", "4326", stdin=text.encode())["c"])

    def test_columns_may_be_named_for_their_direction(self):
        row = "c,{},{}\n".format(*CAISTER_GRID)
        for names in ("Eastings,Northings", "E,N", "east,north", "Site_Easting,Site_Northing"):
            text = f"name,{names}\n{row}".encode()
            self.assert_is_caister(self.load("-", "--crs", "27700", stdin=text)["c"])
        self.assert_refused(["-"], "found no latitude", stdin=b"name,e,n\nc,1,2\n")
        text = f"e,n,name,x,y\n1,2,{row}".encode()
        self.assert_is_caister(self.load("-", "--crs", "27700", stdin=text)["c"])
        unpaired = self.run_import("-", "--crs", "27700", stdin=b"a_easting,b_northing\n1,2\n")
        self.assertIn("--lat COLUMN", unpaired.stderr)
        self.assertNotIn("add --crs", unpaired.stderr)

    def test_a_row_of_totals_is_no_point(self):
        text = b"name;x;y\na;530000,5;180000\nTotal;400000;300000\nTotal;930 000,5;480 000\n"
        for code in ("27700", "3857"):
            self.assertEqual(set(self.load("-", "--crs", code, stdin=text)), {"a", "Total"})
            self.assertIn("1 row of totals left out (line 4)", self.said)

    def test_digits_may_stand_in_groups(self):
        def place(east, north, code):
            text = f"name;x;y\nc;{east};{north}\n".encode()
            row = self.load("-", "--crs", code, stdin=text)["c"]
            return row["lon"], row["lat"]

        for code, plain, spellings in [
                ("27700", (530000, 180000.5), [("530 000", "180\u00a0000,5"),
                                               ("530,000.0", "180.000,50")]),
                ("2056", (2600000, 1200000), [("2'600'000", "1.200.000")]),
                ("3857", (-530000, 1800000), [("-530 000", "1,800,000")])]:
            for spelling in spellings:
                self.assertEqual(place(*spelling, code), place(*plain, code))
                self.assertNotIn("warning", self.said)
        self.assertEqual(place("530,000", "180.000", "27700"), place(530, 180, "27700"))
        self.assertIn("is read as a decimal mark", self.said)
        for text in ("53,00,000", "530,000,5", "530,000.5.5"):
            self.assert_refused(["-", "--crs", "27700"], "a number of metres",
                                stdin=f"x;y\n{text};180000\n".encode())

    def test_shapes_lie_where_gdal_puts_them(self):
        by_table = self.load("-", "--shapes", "--crs", "27700", stdin=PARKS_CSV.encode())
        by_gdal = self.load("-", stdin=zipped(parts("p", PARKS_CSV)))
        self.assertEqual(by_table["Park"]["bbox"], by_gdal["Park"]["bbox"])

    def test_what_does_not_suit_the_system_is_named(self):
        self.load("-", "--crs", "25832", stdin=b"name,x,y\na,5700000,400000\n")
        self.assertIn("far from the area that EPSG:25832 is for", self.said)
        self.load("-", "--crs", "27700", stdin=b"name,x,y\na,1.7,52.6\n")
        self.assertIn("look like degrees", self.said)
        for code, phrase in [("25832", "line 2, column 1"), ("999999", "no coordinate system"),
                             ("5703", "neither a map grid")]:
            self.assert_refused(["-", "--crs", code], phrase, stdin=b"x,y\n1e12,1\n")


class RunningGdal(GisCase):
    def test_a_warning_names_no_setting_of_gdal(self):
        self.load("-", stdin=zipped(parts("p", 'WKT,name\n"POLYGON ((0 0,0 9,9 9,9 0))",open\n')))
        self.assertIn("warning: GDAL: Non closed ring detected\n", self.said)

    def test_flatgeobuf_is_not_taken_for_text(self):
        self.assert_refused([ogr2ogr(self.folder / "a.fgb", PARKS_CSV)], "convert it to GeoPackage")

    def test_without_gdal_the_package_is_named(self):
        self.assert_refused(["-"], "install the package gdal-bin", stdin=KML.encode(),
                            env={"PATH": str(self.folder)})

    def test_no_other_driver_gets_the_file(self):
        other = self.write_file("other.csv", "WKT,name\nPOINT (1 2),other\n")
        virtual = ('<OGRVRTDataSource><!-- <kml --><OGRVRTLayer name="other">'
                   f"<SrcDataSource>{other}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>")
        self.assert_refused(["-"], "is the file damaged?", stdin=virtual.encode())

    def test_no_grid_is_fetched(self):
        server = self.enterContext(socket.create_server(("127.0.0.1", 0)))
        variables = {"PROJ_NETWORK": "ON",
                     "PROJ_NETWORK_ENDPOINT": f"http://127.0.0.1:{server.getsockname()[1]}"}
        self.load("-", stdin=zipped(parts("t", TOWNS_CSV)), env=variables)
        self.load("-", "--crs", "27700", stdin=TOWNS_CSV.encode(), env=variables)
        self.assertEqual(select.select([server], [], [], 0)[0], [])

    def test_an_interrupted_import_leaves_no_process_and_no_file(self):
        self.write_files(parts("t", TOWNS_CSV, without=[".dbf"]))
        os.mkfifo(self.folder / "t.dbf")  # GDAL waits for it
        process = self.enterContext(subprocess.Popen(
            [BINARY, "import", "--data", self.data, "c", self.folder / "t.shp"],
            env=environment(ZGEO_TOKEN="secret"),
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)))
        self.addCleanup(process.kill)

        def read(pid, name):
            try:
                return Path(f"/proc/{pid}/{name}").read_text()
            except OSError:
                return ""

        [child] = wait_until(lambda: [
            pid for pid in os.listdir("/proc") if read(pid, "comm") == "ogrinfo\n"
            and f"PPid:\t{process.pid}\n" in read(pid, "status")], "GDAL to start")
        self.assertIn("Seccomp:\t2", read(child, "status"))
        self.assertNotIn("secret", read(child, "environ"))
        files = set(self.folder.rglob("*"))
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(TIMEOUT_S), -signal.SIGINT)
        wait_until(lambda: not read(child, "cmdline"), "GDAL to end")
        self.assertEqual(set(self.folder.rglob("*")), files)
        self.assertEqual(zgeo("check", "--data", self.data).stdout,
                         "ok: 0 points in 0 collections\n")

    def test_an_upload_gets_a_command_that_works(self):
        daemon = self.serve()
        archive = self.write_file("FILE", zipped(parts("p", PARKS_CSV))).read_bytes()
        for body, options in [(KML, {}), (gzip.compress(gpx().encode()), {}),
                              ('{"crs":"EPSG:27700","features":[]}', {}),
                              ("x,y\n1,2\n", {"crs": "EPSG:27700"})]:
            self.assert_error(daemon.post("/v1/c/points", body, **options), 400,
                              f"zgeo import --url {daemon.url} ", *options.values())
        self.assert_error(daemon.request("PATCH", "/v1/c/points", archive), 400, "save it as CSV")
        message = daemon.post("/v1/parks/shapes", archive).json["error"]["message"]
        done = zgeo(*message.split(": zgeo ")[1].split(), cwd=self.folder)
        self.assertEqual(done.stdout, "parks: 1 added, 0 updated, 0 skipped\n", done.stderr)
        self.assertEqual(len(daemon.get("/v1/parks/containing", lat=51.51, lon=-0.126).ids), 1)

    def test_the_command_has_the_options_and_the_url_of_the_upload(self):
        reply = self.serve().post(
            "/v1/c/points?id=it%27s+%24x&dry_run&replace=false&on_error=skip&pretty", KML,
            headers={"Host": "localhost", "X-Forwarded-Proto": "https", "X-Forwarded-Prefix": "/g"})
        self.assertEqual(shlex.split(reply.json["error"]["message"].split(": zgeo ")[1]), [
            "import", "--url", "https://localhost/g", "--id", "it's $x", "--dry-run",
            "--on-error", "skip", "c", "FILE"])
