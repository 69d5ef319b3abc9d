// Prints, for each tile URL in the arguments, a line of its layers as GeoJSON in tile units.
import {VectorTile, classifyRings} from "@mapbox/vector-tile";
import {PbfReader} from "pbf";

const pairs = (path) => path.map(({x, y}) => [x, y]);

function geometryOf(feature) {
  const paths = feature.loadGeometry();
  switch (feature.type) {
    case 1: return {type: "MultiPoint", coordinates: pairs(paths.flat())};
    case 2: return {type: "MultiLineString", coordinates: paths.map(pairs)};
    default: return {type: "MultiPolygon",
                     coordinates: classifyRings(paths).map((rings) => rings.map(pairs))};
  }
}

function featuresOf(layer) {
  return Array.from({length: layer.length}, (_, at) => layer.feature(at))
    .map((feature) => ({properties: feature.properties, geometry: geometryOf(feature)}));
}

for (const url of process.argv.slice(2)) {
  const reply = await fetch(url);
  if (!reply.ok) throw new Error(await reply.text());
  const {layers} = new VectorTile(new PbfReader(await reply.arrayBuffer()));
  console.log(JSON.stringify(Object.fromEntries(
    Object.entries(layers).map(([name, layer]) => [name, featuresOf(layer)]))));
}
