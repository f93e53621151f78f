"""What in a new OpenAPI document would break a program that was written against an old one."""

_FLOORS, _CEILINGS = ("minimum", "minLength", "minItems"), ("maximum", "maxLength", "maxItems")


def breaks(old, new):
    def resolved(document, schema):
        while "$ref" in schema:
            schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
        return schema

    def compare(before, after, sent, where):
        """What is `sent` may only be accepted more widely; what comes back may only gain fields."""
        before, after = resolved(old, before), resolved(new, after)
        if "anyOf" in before or "anyOf" in after:
            olds, news = before.get("anyOf", [before]), after.get("anyOf", [after])
            fits = [[not list(compare(a, b, sent, where)) for b in news] for a in olds]
            if not all(map(any, fits if sent else zip(*fits, strict=True))):
                yield f"{where}: its types changed"
            return
        if before.get("type") != after.get("type"):
            yield f"{where}: its type changed"
        if sent and "enum" in after and not set(before.get("enum", [None])) <= set(after["enum"]):
            yield f"{where}: it takes fewer values"
        for sign, names in ((1, _FLOORS), (-1, _CEILINGS)):
            for name in names if sent else ():
                if name in after and (
                    name not in before or sign * after[name] > sign * before[name]
                ):
                    yield f"{where}: its {name} is stricter"
        required = [set(each.get("required", [])) for each in (before, after)]
        for name in required[1] - required[0] if sent else required[0] - required[1]:
            yield f"{where}.{name}: whether it is required changed"
        for name, schema in before.get("properties", {}).items():
            if name in after.get("properties", {}):
                yield from compare(schema, after["properties"][name], sent, f"{where}.{name}")
            else:
                yield f"{where}.{name} is gone"
        for inner in ("items", "additionalProperties"):
            if isinstance(before.get(inner), dict) and isinstance(after.get(inner), dict):
                yield from compare(before[inner], after[inner], sent, where)

    def parts(operation):
        """Its parameters as one object, and each of its bodies, with whether they are sent."""
        parameters = operation.get("parameters", [])
        query = {
            "properties": {each["name"]: each["schema"] for each in parameters},
            "required": [each["name"] for each in parameters if each.get("required")],
        }
        found = {("parameters", True): query}
        for name, body in {
            "body": operation.get("requestBody", {}),
            **operation["responses"],
        }.items():
            for kind, content in body.get("content", {}).items():
                found[f"{name} {kind}", name == "body"] = content.get("schema", {})
        return found

    for path, operations in old["paths"].items():
        for method, operation in operations.items():
            today = new["paths"].get(path, {}).get(method)
            for (name, sent), schema in parts(operation).items():
                if today and (name, sent) in parts(today):
                    yield from compare(
                        schema, parts(today)[name, sent], sent, f"{method} {path} {name}"
                    )
                else:
                    yield f"{method} {path} {name} is gone"
