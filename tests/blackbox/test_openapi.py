"""/openapi.json against the daemon's tables and its real replies, in both directions."""
import contextlib
import json
import re

from tests.blackbox.fences import SECRET, SERVER_SENT, Receiver
from tests.blackbox.openapi import Document, each_object
from tests.blackbox.support import ROOT, TestCase, wait_until

CAFES = [
    {"id": "tour", "lat": 48.8584, "lon": 2.2945, "name": "Café Tour", "stars": 4},
    {"id": "seine", "lat": 48.862, "lon": 2.3, "ttl": 3600, "name": "Café Seine", "stars": 5},
    {"id": "bare", "lat": 48.87, "lon": 2.31},
] + [{"id": at, "lat": -at, "lon": at, "name": "Far"} for at in range(1, 20)]

ZONES = [
    {"id": "paris", "geometry": "POLYGON ((2 48, 3 48, 3 49, 2 49, 2 48))", "name": "Paris"},
    {"id": "near", "lat": 48.86, "lon": 2.3, "radius": "3km", "ttl": 3600, "name": "Café Seine"},
    {"id": "wide", "geometry": "POLYGON ((-99 40, 99 40, 0 60, -99 40))", "long_edges": "straight"},
]

# What a search needs, by the last part of its path.
NEEDED = {"nearest": ["lat", "lon"], "radius": ["lat", "lon", "radius"],
          "within": ["bbox", "lat", "lon"], "count": ["lat", "lon", "radius"],
          "grid": ["tier", "lat", "lon", "radius"], "batch": ["radius"],
          "containing": ["lat", "lon"], "intersects": ["bbox", "lat", "lon"]}
DISPLACED = {"from": ["lat", "lon"], "latitude": ["lat"], "longitude": ["lon"], "lng": ["lon"]}
# What HTTP or a browser needs, and a client of the API does not.
PLAIN_HEADERS = {"Date", "Content-Type", "Content-Length", "Transfer-Encoding", "Connection",
                 "X-Content-Type-Options", "Cache-Control", "Content-Security-Policy",
                 "Referrer-Policy", "X-Accel-Buffering"}


def source(path):
    return (ROOT / path).read_text()


def is_delete_by_query(operation):
    return operation.name in ("delete_points", "delete_shapes")


def needed_by(operation):
    route = "count" if is_delete_by_query(operation) else operation.path.split("/")[-1]
    names = [name for name in NEEDED.get(route, []) if name in operation.query]
    return {name: operation.query[name].example for name in names}


def takes_search_body(operation):
    return operation.method == "POST" and needed_by(operation) and "batch" not in operation.path


def with_value(operation, name, value):
    """The parameters of a sound request that has this one."""
    kept = {key: example for key, example in needed_by(operation).items()
            if key not in DISPLACED.get(name, [])}
    return {**kept, name: value, **({"after": 0, "limit": 1} if name == "follow" else {})}


def allowed_values(parameter):
    schema = parameter.schema
    values = [parameter.example, schema.get("minimum"), schema.get("maximum")]
    values += schema.get("enum", []) + ([True, False] if schema["type"] == "boolean" else [])
    return [value for value in values if value is not None]


def forbidden_values(parameter):
    schema = parameter.schema
    values = [schema["minimum"] - 1] if "minimum" in schema else []
    values += [schema["maximum"] + 1] if "maximum" in schema else []
    values += ["x" * (schema["maxLength"] + 1)] if "maxLength" in schema else []
    values += [["1"] * (schema["maxItems"] + 1)] if "maxItems" in schema else []
    return values + (["other"] if "enum" in schema or schema["type"] == "boolean" else [])


class OpenApiTest(TestCase):
    def setUp(self):
        super().setUp()
        self.daemon = self.serve("--webhook-hosts", "127.0.0.1")
        self.document = Document(self.ok(self.daemon.get("/openapi.json")))
        self.operations = list(self.document.operations.values())
        self.seen_kinds = set()  # (operation, media type or header) of successful replies
        self.stock()

    def stock(self, headers=None):
        for method, path, body in [("POST", "cafes/points", CAFES), ("POST", "zones/shapes", ZONES),
                                   ("PUT", "other", None),
                                   ("PUT", "cafes/fences/watch", {"zones": "zones"})]:
            self.ok(self.daemon.request(method, f"/v1/{path}", body, headers))

    def call(self, operation, parameters=None, body=None, headers=None, **path_values):
        """Sends a request, and checks its reply against the document, whatever the status."""
        if body is None and operation.bodies and (
                "batch" in operation.path or not needed_by(operation)):
            body = operation.example_bodies()[0]
        url = operation.url(parameters, **path_values)
        reply = self.daemon.request(operation.method, url, body, headers)
        self.check_reply(operation, reply, f"{operation.method} {url[:200]}")
        removes = operation.method == "DELETE" or "replace" in (parameters or {})
        if removes and reply.status == 200:
            self.stock(headers)
        return reply

    def check_reply(self, operation, reply, request):
        response = operation.response_for(reply.status)
        self.assertIsNotNone(response, f"{request}: status {reply.status}")
        headers = {name for name, value in reply.headers.items()
                   if (name, value) != ("Vary", "Accept-Encoding")} - PLAIN_HEADERS
        self.assertLessEqual(headers, set(response.get("headers", {})), request)
        media_type = "*/*" if "*/*" in response["content"] else reply.headers.get_content_type()
        self.assertIn(media_type, response["content"], request)
        if reply.status == 200:
            self.seen_kinds |= {(operation.name, kind) for kind in headers | {media_type}}
        schema = response["content"][media_type].get("schema")
        if schema:
            texts = reply.text.splitlines() if "ndjson" in media_type else [reply.text]
            for text in texts:
                self.assertEqual(self.document.faults(json.loads(text), schema), [], request)

    def test_the_document_is_whole(self):
        root = self.document.root
        self.assertEqual(root["openapi"], "3.1.0")
        self.assertEqual(root["info"]["version"], self.ok(self.daemon.get("/health"))["version"])
        used = {node["$ref"] for node in each_object(root) if "$ref" in node}
        defined = {f"#/components/{kind}/{name}" for kind, named in root["components"].items()
                   for name in named if kind != "securitySchemes"}
        self.assertEqual(used, defined)
        self.assertEqual(len(self.operations),
                         sum("operationId" in node for node in each_object(root)))

    def test_the_validator_notices_faults(self):
        schema = {"$ref": "#/components/schemas/Page"}
        point = {"id": "a", "lat": 1, "lon": 2}
        self.assertEqual(self.document.faults({"results": [point], "next": None}, schema), [])
        for wrong in ({"id": "a"}, {**point, "lat": 91}, {**point, "lat": "1"}, {**point, "x": 1}):
            self.assertTrue(self.document.faults({"results": [wrong], "next": None}, schema), wrong)

    def test_operations_are_the_rows_of_the_routes_table(self):
        table = source("server/api/routes.c")
        rows = re.findall(r'\{"\w+",\s+"(/[^"]*)",\s+([A-Z |]+),', table)
        self.assertEqual(len(rows), len(re.findall(r"handle_\w+\},", table)))
        routed = {(re.sub(r"\{\w+\}", "{}", pattern), method)
                  for pattern, methods in rows for method in methods.split(" | ")}
        self.assertEqual({(re.sub(r"\{\w+\}", "{}", operation.path), operation.method)
                          for operation in self.operations}, routed)

    def test_methods_are_those_that_options_allows(self):
        for operation in self.operations:
            allowed = self.daemon.request("OPTIONS", operation.url()).headers["Allow"]
            self.assertEqual({other.method for other in self.operations
                              if other.path == operation.path},
                             set(allowed.split(", ")) - {"HEAD", "OPTIONS"}, operation.path)

    def names_offered(self, reply):
        self.assert_error(reply, 400, "this route takes ")
        return set(reply.json["error"]["message"].split("this route takes ")[1].split(", "))

    def test_parameters_are_those_that_each_route_takes(self):
        for operation in self.operations:
            with self.subTest(operation.name):
                reply = self.call(operation, {"unheard_of": "1"})
                if operation.name == "put_fence":
                    offered = reply.json["error"]["message"].split("fence takes ")[1].split(", ")
                    schema = operation.bodies["application/json"]["schema"]
                    self.assertEqual(set(self.document.members(schema)), set(offered))
                    continue
                self.assertEqual(set(operation.query),
                                 set() if reply.status == 200 else self.names_offered(reply))

    def test_members_of_a_search_body_are_those_that_it_takes(self):
        for operation in self.operations:
            if takes_search_body(operation):
                offered = self.names_offered(self.call(operation, body={"unheard_of": 1}))
                for media_type in "application/json", "application/x-www-form-urlencoded":
                    members = self.document.members(operation.bodies[media_type]["schema"])
                    self.assertEqual(set(members), offered, operation.name)

    def test_request_headers_are_those_that_the_daemon_reads(self):
        table = re.findall(r'\[(HEADER_\w+)\] = \{"([\w-]+)"', source("server/http/request.c"))
        handlers = "".join(path.read_text() for path in (ROOT / "server" / "api").glob("*.c"))
        read = {name for constant, name in table if constant in handlers}
        of_http = {"Host", "Accept", "Authorization", "Origin", "Expect", "Content-Type",
                   "Accept-Encoding", "Content-Encoding", "Content-Range"}
        self.assertEqual({name for operation in self.operations for name in operation.header_names},
                         read - of_http)

    def test_error_codes_and_statuses_are_those_of_the_table(self):
        table = set(re.findall(r'\{"(\w+)", (\d+)\}', source("proto/reply/problem.c")))
        components = self.document.root["components"]
        error = components["schemas"]["Error"]["properties"]["error"]
        self.assertEqual(set(error["properties"]["code"]["enum"]), {code for code, _ in table})
        described = {(code, status) for response in components["responses"].values()
                     for status, code in re.findall(r"\b([45]\d\d) (\w+)", response["description"])}
        self.assertEqual(described, table)

    def test_values_outside_a_schema_are_refused(self):
        for operation in self.operations:
            for name, parameter in operation.query.items():
                for value in forbidden_values(parameter):
                    with self.subTest(operation.name, name=name):
                        reply = self.call(operation, with_value(operation, name, value))
                        self.assert_error(reply, 400, name)
                        offered = re.search(r"must be (.*), got", reply.json["error"]["message"])
                        if "enum" in parameter.schema:
                            self.assertEqual(set(re.split(", | or ", offered.group(1))),
                                             set(parameter.schema["enum"]))

    def try_every_allowed_value(self, operation):
        for name, parameter in operation.query.items():
            if name == "from" and operation.path_examples["collection"] == "zones":
                continue  # Shapes refuse it, and say why.
            for value in allowed_values(parameter):
                self.assertEqual(self.document.faults(value, parameter.schema), [])
                parameters = with_value(operation, name, value)
                replies = [self.call(operation, parameters)]
                if takes_search_body(operation):
                    schema = operation.bodies["application/json"]["schema"]
                    self.assertEqual(self.document.faults(parameters, schema), [])
                    replies.append(self.call(operation, body=parameters))
                for reply in replies:
                    # An option can be sound, and yet not suit the example's file.
                    if reply.status != 200 and name not in ("format", "input_format", "no_header"):
                        self.fail(f"{operation.name}: {name}={value}: {reply.text}")
                    self.assertFalse(reply.status == 400 and "bad_parameter" in reply.text)

    def try_example_bodies(self, operation):
        for media in operation.bodies.values():
            if "example" in media:
                self.assertEqual(self.document.faults(media["example"], media["schema"]), [])
                needed = needed_by(operation) if "batch" in operation.path else {}
                self.assertEqual(self.call(operation, needed, media["example"]).status, 200)

    def try_combinations(self):
        """For the members that no single parameter brings out."""
        named = self.document.operations
        for operation in named["nearest"], named["grid"]:
            self.ok(self.call(operation, {**needed_by(operation), "format": "geojson",
                                          "explain": True, "q": ["seine"]}))
        for operation in self.operations:
            for name in ("json", "geojson", "csv") if "where" in operation.query else ():
                slip = {**needed_by(operation), "where": ["id!=7"]}
                slip.update({"format": name} if "format" in operation.query else {})
                self.assertEqual(self.call(operation, slip).status, 200)
        route = {"type": "LineString", "coordinates": [[2, 48], [3, 49]]}
        for name in "json", "geojson":
            self.ok(self.call(named["radius"], {"geometry": route, "radius": 1e5, "format": name}))
        for name in "json", "geojson":
            self.ok(self.call(named["intersects"], {**needed_by(named["intersects"]),
                                                    "format": name, "explain": True}))
        for name in "ndjson", "geojson":
            self.call(named["containing_batch"], {"limit": 1, "format": name})
            cut = {"radius": "9km", "limit": 1, "format": name}
            self.call(named["radius_batch"], cut)
            for operation in named["count"], named["count_batch"]:
                self.call(operation, {**needed_by(operation), **cut, "by": "stars"})
        self.ok(self.daemon.post("/v1/cafes/points", {"lat": 1, "lon": 1, "k" * 256: 1}))
        self.ok(self.call(named["describe"]))
        self.ok(self.call(named["configure"], body={"name": "other"}))
        self.ok(self.call(named["configure"]))
        for operation in named["add_points"], named["upload_points"]:
            self.ok(self.call(operation, body=CAFES[0]))
        self.ok(self.call(named["add_points"], {"on_error": "skip"}, "y,x\n1,2\n3,4\n5,bad\n"))

    def try_fences(self):
        named = self.document.operations
        self.call(named["events"], {"after": 0, "limit": 1}, headers=SERVER_SENT)
        receiver = self.enterContext(contextlib.closing(Receiver()))
        receiver.respond = lambda _: 500
        for body in [{"shape": "zones/none", "q": ["a"], "q_fields": ["name"]},
                     {"bbox": [0, 0, 1, 1]},
                     {key: ZONES[2][key] for key in ("geometry", "long_edges")},
                     {"lat": 48.87, "lon": 2.31, "radius": 5,
                      "webhook": {"url": receiver.url, "secret": SECRET}}]:
            self.ok(self.call(named["put_fence"], body=body))
            self.ok(self.call(named["get_fence"]))
        wait_until(lambda: "failing_since" in self.call(named["get_fence"]).text, "a failure")

    def test_replies_hold_all_that_is_documented_and_nothing_else(self):
        for operation in self.operations:
            with self.subTest(operation.name):
                self.assertEqual(self.call(operation, needed_by(operation)).status, 200)
                self.try_every_allowed_value(operation)
                self.try_example_bodies(operation)
        self.try_combinations()
        self.try_fences()
        for operation in self.operations:
            self.assertEqual(self.unseen_in(operation), [], operation.name)

    def unseen_in(self, operation):
        """What the document promises of a lone daemon's successful reply, and none had."""
        response = operation.responses["200"]
        headers = [name for name, header in response.get("headers", {}).items()
                   if "x-cluster-only" not in self.document.resolve(header)]
        unseen = [kind for kind in headers + list(response["content"])
                  if (operation.name, kind) not in self.seen_kinds]
        for media in response["content"].values():
            members = self.document.reachable_members(media.get("schema", {}))
            unseen += [name for name, each in members if id(each) not in self.document.seen_members]
        return unseen

    def test_not_found_is_documented_where_it_happens(self):
        for at, operation in enumerate(self.operations):
            reply = self.call(operation, needed_by(operation), collection=f"none{at}", file="none")
            self.assertEqual(reply.status, 404 if "404" in operation.responses else 200,
                             operation.name)

    def test_security_says_which_tokens_are_accepted(self):
        tokens = {"readToken": "read-0123456789abcdef", "writeToken": "write-0123456789abcdef"}
        self.daemon.stop()
        self.daemon = self.serve("--read-token-file", self.write_file("r", tokens["readToken"]),
                                 "--write-token-file", self.write_file("w", tokens["writeToken"]))
        for operation in self.operations:
            schemes = {scheme for choice in operation.security for scheme in choice}
            for scheme, refusal in (None, 401), ("readToken", 403), ("writeToken", 403):
                headers = {"Authorization": f"Bearer {tokens[scheme]}"} if scheme else {}
                harmless = {"dry_run": True} if is_delete_by_query(operation) else {}
                status = self.call(operation, {**needed_by(operation), **harmless},
                                   headers=headers).status
                self.assertEqual(status, 200 if not schemes or scheme in schemes else refusal,
                                 f"{operation.name} with {scheme}")
