"""Requests for every route of the application, found from the application itself."""

import re
from itertools import product
from urllib.parse import quote

from fastapi.routing import iter_route_contexts

from support.web import ok


def routes(app):
    """Every (method, path, endpoint) of the API, the console and the portal."""
    found = iter_route_contexts(app.routes)
    return [(method, one.path_format, one.endpoint) for one in found for method in sorted(one.methods or ())]


def subjects(site, months):
    """What the monitor knows of, by the name of the path segment that comes before it."""

    def listed(path, key):
        return list(dict.fromkeys(one[key] for one in ok(site.monitor.get(f"/v1/{path}"))["items"]))

    return {
        "findings": listed("findings", "id"),
        "notices": listed("notices", "id"),
        "dead-letters": listed("dead-letters", "id"),
        "scr": listed("status/scr", "scr"),
        "scrs": listed("status/scr", "scr"),
        "resource": listed("status/resource", "ptid"),
        "party": listed("status/party", "party"),
        "sale": listed("status/sale", "sale"),
        **dict.fromkeys(("auctions", "settlements", "months"), months),
    }


def urls(path, known):
    """The path with each subject in turn. A kind of subject that is not known here gets a made-up one."""
    choices = [known.get(name) or ["none"] for name in re.findall(r"([\w-]*)/\{", path)]
    template = re.sub(r"\{\w+\}", "{}", path)
    return [template.format(*(quote(one, safe="") for one in chosen)) for chosen in product(*choices)]


def operations(site):
    """Every (method, path, operation) of the OpenAPI document."""
    paths = site.app.openapi()["paths"]
    return [(method, path, operation) for path, methods in paths.items() for method, operation in methods.items()]


def example(operation):
    return operation.get("requestBody", {}).get("content", {}).get("application/json", {}).get("example")


def queries(operation, tried):
    """No parameter, and then each value to be tried of each parameter that the operation takes."""
    taken = [parameter["name"] for parameter in operation.get("parameters", ()) if parameter["in"] == "query"]
    always = {"seconds": 0} if "seconds" in taken else {}
    return [always, *(always | {name: value} for name in taken for value in tried.get(name, ()))]
