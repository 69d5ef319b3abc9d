"""QGIS, without a window, as a client of OGC API Features and of vector tiles."""
import os
import tempfile

from qgis.core import (QgsApplication, QgsCoordinateReferenceSystem, QgsCoordinateTransform,
                       QgsFeatureRequest, QgsMapRendererSequentialJob, QgsMapSettings, QgsPointXY,
                       QgsProject, QgsRectangle, QgsVectorLayer, QgsVectorTileLayer)
from qgis.PyQt.QtCore import QSize

from tests.blackbox.support import TestCase
from tests.blackbox.test_tiles import records


def setUpModule():
    global application, profile
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    profile = tempfile.TemporaryDirectory()
    application = QgsApplication([], False, profile.name)
    application.initQgis()


def tearDownModule():
    application.exitQgis()
    profile.cleanup()


def paint(layer, bbox):
    """Draws the layer on white. Returns a function that says whether a place got any colour."""
    degrees, mercator = map(QgsCoordinateReferenceSystem, ("EPSG:4326", "EPSG:3857"))
    projection = QgsCoordinateTransform(degrees, mercator, QgsProject())
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(mercator)
    settings.setOutputSize(QSize(600, 600))
    settings.setExtent(projection.transformBoundingBox(QgsRectangle(*bbox)))
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()

    def is_painted(lon, lat):
        pixel = settings.mapToPixel().transform(projection.transform(QgsPointXY(lon, lat)))
        return image.pixelColor(int(pixel.x()), int(pixel.y())).name() != "#ffffff"
    return is_painted


class Qgis(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()

    def features_layer(self):
        layer = QgsVectorLayer(f"url='{self.daemon.url}/ogc' typename='c' pagingEnabled='true'"
                               " restrictToRequestBBOX='1'", "c", "OAPIF")
        self.assertTrue(layer.isValid())
        return layer

    def tiles_layer(self):
        return QgsVectorTileLayer(
            f"type=xyz&url={self.daemon.url}/v1/c/tiles/{{z}}/{{x}}/{{y}}.mvt&zmin=0&zmax=24", "c")

    def test_all_pages_of_features_arrive(self):
        places = {f"p{at}": (at / 100, at / 1000) for at in range(12000)}
        self.ok(self.daemon.post("/v1/c/points", records(places, name="Café")))
        layer = self.features_layer()
        some = layer.getFeatures(QgsFeatureRequest(QgsRectangle(0.995, 0, 2.005, 1)))
        self.assertEqual(len(list(some)), 101)
        features = list(layer.getFeatures())
        self.assertCountEqual([tuple(each.geometry().asPoint()) for each in features],
                              places.values())
        self.assertEqual({each["name"] for each in features}, {"Café"})

    def test_a_polygon_and_its_hole_are_drawn_from_either_source(self):
        self.ok(self.daemon.post("/v1/c/shapes", {
            "geometry": "POLYGON ((-4 40, 8 40, 8 50, -4 50, -4 40),"
                        " (1 44, 3 44, 3 46, 1 46, 1 44))"}))
        for layer in self.features_layer(), self.tiles_layer():
            is_painted = paint(layer, (-10, 35, 14, 55))
            self.assertEqual([is_painted(lon, 45) for lon in (-6, -2, 2, 5, 10)],
                             [False, True, False, True, False], layer)

    def test_a_point_is_drawn_among_empty_tiles(self):
        self.ok(self.daemon.post("/v1/c/points", {"lat": 48.85, "lon": 2.33}))
        is_painted = paint(self.tiles_layer(), (2, 48.6, 2.7, 49.1))
        self.assertEqual((is_painted(2.33, 48.85), is_painted(2.4, 48.85)), (True, False))
