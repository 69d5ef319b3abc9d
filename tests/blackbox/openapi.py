"""Reads an OpenAPI document, and checks values against the part of JSON Schema that ours uses."""
import datetime
import json
import re
import urllib.parse

METHODS = ("get", "post", "put", "patch", "delete")
TYPES = {"object": (dict,), "array": (list,), "string": (str,), "integer": (int,),
         "number": (int, float), "boolean": (bool,), "null": (type(None),)}
ANNOTATIONS = {"description", "default", "x-cluster-only"}
STRUCTURE = {"$ref", "allOf", "anyOf", "items", "properties", "additionalProperties"}


def listed(value):
    return value if isinstance(value, list) else [value]


def is_date_time(text):
    return datetime.datetime.fromisoformat(text.replace("Z", "+00:00")).tzinfo is not None


# Keyword: the type of the values that it constrains (None for all), and its test.
ASSERTIONS = {
    "type": (None, lambda value, names: any(type(value) in TYPES[name] for name in listed(names))),
    "const": (None, lambda value, wanted: value == wanted and type(value) is type(wanted)),
    "enum": (None, lambda value, choices: value in choices),
    "minimum": ("number", lambda value, bound: value >= bound),
    "exclusiveMinimum": ("number", lambda value, bound: value > bound),
    "maximum": ("number", lambda value, bound: value <= bound),
    "minLength": ("string", lambda value, bound: len(value) >= bound),
    "maxLength": ("string", lambda value, bound: len(value) <= bound),
    "pattern": ("string", lambda value, pattern: re.search(pattern, value)),
    "format": ("string", lambda value, name: {"date-time": is_date_time}[name](value)),
    "minItems": ("array", lambda value, bound: len(value) >= bound),
    "maxItems": ("array", lambda value, bound: len(value) <= bound),
    "required": ("object", lambda value, names: set(names) <= set(value)),
}


def each_object(node):
    """Every JSON object in a tree."""
    if isinstance(node, dict):
        yield node
    if isinstance(node, (dict, list)):
        for child in node.values() if isinstance(node, dict) else node:
            yield from each_object(child)


class Document:
    def __init__(self, root):
        self.root = root
        self.seen_members = set()  # the id() of the schema of each member that a value had
        self.operations = {
            item[method]["operationId"]: Operation(self, path, method)
            for path, item in root["paths"].items() for method in METHODS if method in item}

    def resolve(self, node):
        if "$ref" not in node:
            return node
        target = self.root
        for key in node["$ref"].split("/")[1:]:
            target = target[key]
        return self.resolve(target)

    def parts(self, schema):
        """The schema and those that it includes."""
        included = schema.get("allOf", []) + ([self.resolve(schema)] if "$ref" in schema else [])
        return [schema] + [part for other in included for part in self.parts(other)]

    def members(self, schema):
        return {name: member for part in self.parts(schema)
                for name, member in part.get("properties", {}).items()}

    def reachable_members(self, schema):
        """The name and schema of each member that a lone daemon can send, at any depth."""
        for name, member in self.members(schema).items():
            if "x-cluster-only" not in member:
                yield name, member
                yield from self.reachable_members(member)
        for part in self.parts(schema):
            if "items" in part:
                yield from self.reachable_members(part["items"])

    def faults(self, value, schema, place="$"):
        """Stricter than JSON Schema: a schema that names members must name them all, unless it
        says additionalProperties. That is how a new member of a reply gets noticed."""
        found = []
        for part in self.parts(schema):
            for keyword in part.keys() - ANNOTATIONS - STRUCTURE:
                kind, holds = ASSERTIONS[keyword]
                if (not kind or type(value) in TYPES[kind]) and not holds(value, part[keyword]):
                    found.append(f"{place} breaks {keyword} {part[keyword]}: {value!r}")
            if "anyOf" in part and all(self.faults(value, choice) for choice in part["anyOf"]):
                found.append(f"{place} fits none of anyOf")
            if "items" in part and isinstance(value, list):
                for at, item in enumerate(value):
                    found += self.faults(item, part["items"], f"{place}[{at}]")
        if isinstance(value, dict):
            found += self._faults_of_members(value, schema, place)
        return found

    def _faults_of_members(self, value, schema, place):
        members = self.members(schema)
        is_open = not members or any("additionalProperties" in part for part in self.parts(schema))
        found = []
        for name in value:
            if name in members:
                self.seen_members.add(id(members[name]))
                found += self.faults(value[name], members[name], f"{place}.{name}")
            elif not is_open:
                found.append(f"{place}.{name} is not in the document")
        return found


class Parameter:
    def __init__(self, document, node):
        self.node = document.resolve(node)
        self.name = self.node["name"]
        self.place = self.node["in"]
        holder = self.node["content"]["application/json"] if "content" in self.node else self.node
        self.schema = document.resolve(holder["schema"])
        self.example = holder.get("example")

    def encode(self, value):
        """The texts that stand for a value in a URL."""
        if isinstance(value, list) and self.node.get("explode", True):
            return value
        return [",".join(item if isinstance(item, str) else json.dumps(item)
                         for item in listed(value))]


def with_all_formats(response):
    """`content` has only JSON: generated clients would type a reply as any of the formats."""
    formats = {**response.get("content", {}), **response.get("x-other-formats", {})}
    return {**response, "content": formats}


class Operation:
    def __init__(self, document, path, method):
        item = document.root["paths"][path]
        node = item[method]
        self.name = node["operationId"]
        self.path = path
        self.method = method.upper()
        self.security = node.get("security", document.root["security"])
        self.responses = {status: with_all_formats(document.resolve(response))
                          for status, response in node["responses"].items()}
        self.bodies = document.resolve(node.get("requestBody", {})).get("content", {})
        parameters = [Parameter(document, parameter)
                      for parameter in item.get("parameters", []) + node.get("parameters", [])]
        self.query = {each.name: each for each in parameters if each.place == "query"}
        self.path_examples = {each.name: each.example for each in parameters
                              if each.place == "path"}
        self.header_names = {each.name for each in parameters if each.place == "header"}

    def url(self, parameters=None, **path_values):
        pairs = [(name, text) for name, value in (parameters or {}).items()
                 for text in (self.query[name].encode(value) if name in self.query else [value])]
        path = self.path.format(**{**self.path_examples, **path_values})
        return f"{path}?{urllib.parse.urlencode(pairs)}"

    def example_bodies(self):
        return [media["example"] for media in self.bodies.values() if "example" in media]

    def response_for(self, status):
        return self.responses.get(str(status)) or self.responses.get(f"{status // 100}XX")
