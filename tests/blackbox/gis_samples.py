"""Sample files as GIS programs and spreadsheets write them, made with the real GDAL."""
import functools
import io
import json
import subprocess
import tempfile
import zipfile
from datetime import datetime
from pathlib import Path

from tests.blackbox.support import TIMEOUT_S

# The Ordnance Survey's worked example: a position in its grid, and the same in WGS 84.
CAISTER_GRID = (651409.903, 313177.270)
CAISTER = {"lat": 52.65798, "lon": 1.71605}
# Without a grid file, the shift between the two datums is good to a few metres.
DATUM_TOLERANCE_DEGREES = 5e-5

TOWNS_CSV = ('WKT,name,code\n'
             f'POINT ({CAISTER_GRID[0]} {CAISTER_GRID[1]}),Café,007\n'
             'POINT (530000 180000),London,\n')
PARKS_CSV = 'WKT,name\n"POLYGON ((530000 180000,530000 181000,531000 181000,530000 180000))",Park\n'

KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
<Placemark><name>top</name><Point><coordinates>1,2</coordinates></Point></Placemark>
<Folder><name>Empty</name></Folder>
<Folder><name>-Cafés "A"</name>
<Placemark><name>a</name><ExtendedData><Data name="seats"><value>4</value></Data></ExtendedData>
<Point><coordinates>3,4,120</coordinates></Point></Placemark>
<Folder><name>Walks</name><Placemark><name>w</name>
<LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark></Folder></Folder>
<Folder><name>Bars</name>
<Placemark><name>b</name><Point><coordinates>5,6</coordinates></Point></Placemark></Folder>
</Document></kml>"""

WAYPOINT = '<wpt lat="47.5" lon="8.5"><ele>410</ele><name>Hut</name></wpt>'
TRACK = ('<trk><name>Climb</name><trkseg><trkpt lat="47" lon="8"/><trkpt lat="47.1" lon="8.1"/>'
         '</trkseg></trk>')


def gpx(*elements):
    return ('<?xml version="1.0"?><gpx version="1.1" creator="test" '
            f'xmlns="http://www.topografix.com/GPX/1/1">{"".join(elements)}</gpx>')


def ogr2ogr(target, table, *options):
    """Writes the CSV `table`, whose column WKT is the geometry, in the format of its extension."""
    with tempfile.NamedTemporaryFile("w", suffix=".csv", encoding="utf-8") as source:
        source.write(table)
        source.flush()
        subprocess.run(["ogr2ogr", target, source.name, "-oo", "KEEP_GEOM_COLUMNS=NO",
                        "-oo", "EMPTY_STRING_AS_NULL=YES", *options],
                       check=True, capture_output=True, timeout=TIMEOUT_S)
    return target


@functools.cache
def shapefile(table, *options):
    """The content of each part, by its extension. It is in the British National Grid."""
    with tempfile.TemporaryDirectory() as folder:
        ogr2ogr(Path(folder) / "layer.shp", table, "-a_srs", "EPSG:27700", *options)
        return {path.suffix: path.read_bytes() for path in Path(folder).iterdir()}


def parts(stem, table, *options, without=()):
    return {stem + extension: content for extension, content in shapefile(table, *options).items()
            if extension not in without}


def zipped(files):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        for name, content in files.items():
            writer.writestr(name, content)
    return archive.getvalue()


def workbook(sheets):
    """Rows by the name of their sheet. GDAL would write no title above a header."""
    def cell(place, value):
        if isinstance(value, datetime):
            days = (value - datetime(1899, 12, 30)).total_seconds() / 86400
            return f'<c r="{place}" s="1"><v>{days!r}</v></c>'
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        return f'<c r="{place}"><v>{value:.17g}</v></c>'

    def sheet(rows):
        return "<worksheet><sheetData>" + "".join(
            f'<row r="{number}">'
            + "".join(cell(f"{column}{number}", value) for column, value in zip("ABCDEF", row))
            + "</row>" for number, row in enumerate(rows, 1)) + "</sheetData></worksheet>"

    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"
    relation = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
    numbered = list(enumerate(sheets, 1))
    return zipped({
        "[Content_Types].xml": f'<Types><Override ContentType="{kind}"/></Types>',
        "xl/styles.xml": (
            '<styleSheet><numFmts><numFmt numFmtId="164" formatCode="yyyy-mm-dd h:mm"/></numFmts>'
            '<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></styleSheet>'),
        "xl/workbook.xml": '<workbook xmlns:r="r"><sheets>' + "".join(
            f'<sheet name={json.dumps(name)} sheetId="{n}" r:id="r{n}"/>' for n, name in numbered)
        + "</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": "<Relationships>" + "".join(
            f'<Relationship Id="r{n}" Type="{relation}" Target="worksheets/sheet{n}.xml"/>'
            for n, _ in numbered) + "</Relationships>",
        **{f"xl/worksheets/sheet{n}.xml": sheet(sheets[name]) for n, name in numbered}})
