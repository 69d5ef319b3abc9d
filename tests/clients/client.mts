// What a user of openapi-fetch would write. It must pass tsc --strict, and prints what it found.
import createClient from "openapi-fetch";
import type { paths } from "./zgeo.js";

const client = createClient<paths>({ baseUrl: "BASE_URL" });
const path = { collection: "cafes" };
const area = { type: "Polygon", coordinates: [[[2, 48], [3, 48], [2, 50], [2, 48]]] };

function dataOf<Data>(reply: { data?: Data; error?: { error: { message: string } } }): Data {
  if (reply.data === undefined) throw new Error(reply.error?.error.message);
  return reply.data;
}

const written = dataOf(await client.POST("/v1/{collection}/points", {
  params: { path },
  body: [{ id: "tour", lat: 48.8584, lon: 2.2945, properties: { name: "Tour", stars: 4 } }],
}));
const patched = dataOf(await client.PATCH("/v1/{collection}/points/{id}", {
  params: { path: { ...path, id: "tour" } }, body: { properties: { open: true } },
}));

const { data, error } = await client.GET("/v1/{collection}/nearest", {
  params: { path, query: { lat: 48, lon: 2, bbox: [2, 48, 3, 49], fields: ["name", "stars"] } },
});
if (error) throw new Error(error.error.message);
const name = data.results[0].properties?.name;
const isTour: boolean = name === "Tour";
const next: string | null = data.next;
// @ts-expect-error The reply has a type, so a slip is noticed.
data.result;

const within = dataOf(await client.POST("/v1/{collection}/within", {
  params: { path }, body: { geometry: area, long_edges: "short", where: ["id!=7"] },
}));
const count = dataOf(await client.GET("/v1/{collection}/count", { params: { path } }));
const grid = dataOf(await client.POST("/v1/{collection}/grid", { params: { path }, body: { tier: 3 } }));
const point = dataOf(await client.GET("/v1/{collection}/points/{id}", {
  params: { path: { ...path, id: "tour" } },
}));

console.log(JSON.stringify([
  written.added, patched.updated, isTour, next, within.results.map((hit) => hit.id),
  within.warnings?.length, count.count, grid.cells[0].count, point.properties?.open,
]));
