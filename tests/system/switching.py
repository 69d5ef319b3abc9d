"""The recipes of docs/switching.md, read from that page, against real Redis and PostGIS servers."""
import os
import re
import signal
import subprocess
from pathlib import Path

from tests.bench.systems.postgis import as_owner, owner, program
from tests.blackbox.gis_samples import CAISTER, CAISTER_GRID, DATUM_TOLERANCE_DEGREES
from tests.blackbox.support import BINARY, ROOT, TIMEOUT_S, TestCase, environment, wait_until
from tests.system.installed import accepts, free_port, run

PAGE = (ROOT / "docs/switching.md").read_text(encoding="utf-8")
AWKWARD_IDS = ["007", 'Café "A", 1', "two\nlines"]


class RecipeCase(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve()
        self.port = free_port()

    def start(self, command, stop_signal):
        server = self.enterContext(subprocess.Popen(
            list(map(str, command)), cwd="/", stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        self.addCleanup(server.send_signal, stop_signal)

    def run_line(self, client, options, collection):
        """Runs the page's line for that client and collection."""
        [line] = re.findall(rf"(?m)^{client} (.* {collection} -)$", PAGE)
        line = line.replace(":7380", f":{self.daemon.port}")
        return subprocess.run(
            f"{client} {options} {line}", shell=True, capture_output=True, text=True,
            timeout=TIMEOUT_S, env=environment(PATH=f"{Path(BINARY).parent}:{os.environ['PATH']}"))

    def follow(self, client, options, collection):
        """The rows that the line stores, by id."""
        done = self.run_line(client, options, collection)
        self.assertEqual(done.returncode, 0, done.stderr)
        kind = "shapes" if "--shapes" in done.args else "points"
        rows = self.ok(self.daemon.get(f"/v1/{collection}/{kind}", limit=100000))["results"]
        return {row["id"]: row for row in rows}


class Redis(RecipeCase):
    def start_redis(self, *options):
        self.start(["redis-server", "--bind", "127.0.0.1", "--port", self.port, "--save", "",
                    "--dir", self.folder, *options], signal.SIGTERM)
        wait_until(lambda: accepts(self.port), "Redis")

    def test_every_member_arrives_where_it_was(self):
        self.start_redis()
        members = {name: (n % 359 - 179.25, n % 169 - 84.5)
                   for n, name in enumerate([*AWKWARD_IDS, *map(str, range(10000))])}
        run("redis-cli", "-p", self.port, "GEOADD", "shops",
            *(word for name, place in members.items() for word in (*place, name)), check=True)
        rows = self.follow("redis-cli", f"-p {self.port}", "shops")
        self.assertEqual(set(rows), set(members))
        for name, (lon, lat) in members.items():
            self.assertAlmostEqual(rows[name]["lon"], lon, delta=1e-5)
            self.assertAlmostEqual(rows[name]["lat"], lat, delta=1e-5)

    def test_an_error_of_redis_is_shown_and_stores_nothing(self):
        self.start_redis("--requirepass", "unsaid")
        done = self.run_line("redis-cli", f"-p {self.port}", "shops")
        self.assertEqual(done.returncode, 1)
        self.assertIn("NOAUTH", done.stderr)
        self.assertEqual(self.daemon.get("/v1/shops/count").status, 404)

    def test_from_leaves_out_the_point_that_frommember_returns_first(self):
        self.start_redis()
        redis = ["redis-cli", "--raw", "-p", self.port]
        run(*redis, *"GEOADD shops 2 48 a 2.1 48 b".split(), check=True)
        self.follow("redis-cli", f"-p {self.port}", "shops")
        found = run(*redis, *"GEOSEARCH shops FROMMEMBER a BYRADIUS 50 km ASC".split(), check=True)
        self.assertEqual(found.stdout.split(), ["a", "b"])
        self.assertEqual(self.daemon.get("/v1/shops/nearest", **{"from": "a"}).ids, ["b"])


class Postgis(RecipeCase):
    def start_postgres(self):
        """Returns the options that reach it."""
        self.folder.chmod(0o755)
        cluster = self.folder / "cluster"
        cluster.mkdir()
        os.chown(cluster, owner().pw_uid, owner().pw_gid)
        run(*as_owner([program("initdb"), "-D", cluster, "-U", "test", "--auth=trust", "--no-sync",
                       "--encoding=UTF8", "--no-locale"]), cwd="/", check=True)
        self.start(as_owner([program("postgres"), "-D", cluster, "-h", "127.0.0.1", "-p", self.port,
                             "-k", "", "-F"]), signal.SIGINT)
        options = f"-h 127.0.0.1 -p {self.port} -U test -d postgres"
        wait_until(lambda: run(program("pg_isready"), *options.split()).returncode == 0, "Postgres")
        return options

    def test_points_in_a_grid_and_zones_as_geography(self):
        options = self.start_postgres()
        run("psql", *options.split(), "-Xc", f"""
            CREATE EXTENSION postgis;
            CREATE TABLE shops (id text, zip text, seats int, tags jsonb,
                                geom geometry(Point, 27700));
            INSERT INTO shops SELECT id, '01067', 40, '["a"]',
                    ST_SetSRID(ST_Point{CAISTER_GRID}, 27700)
                FROM unnest(ARRAY[{",".join(f"'{each}'" for each in AWKWARD_IDS)}]) id;
            INSERT INTO shops (id) VALUES ('nowhere');
            CREATE TABLE zones (id serial, name text, geom geography);
            INSERT INTO zones (name, geom) VALUES ('x', 'POLYGON ((2 48, 3 48, 2 50, 2 48))');
            """, check=True)
        shops = self.follow("psql", options, "shops")
        self.assertEqual(set(shops), set(AWKWARD_IDS))
        self.assertEqual(shops["007"]["properties"], {"zip": "01067", "seats": 40, "tags": ["a"]})
        for axis, degrees in CAISTER.items():
            self.assertAlmostEqual(shops["007"][axis], degrees, delta=DATUM_TOLERANCE_DEGREES)
        self.assertEqual(self.follow("psql", options, "zones")["1"]["properties"], {"name": "x"})
        self.assertEqual(self.daemon.get("/v1/zones/containing", lat=48.5, lon=2.2).ids, ["1"])
