import json


def command() -> None:
    """Print the JSON Schema of a spec, for editors."""
    from nsfdcli.output.console import Terminal
    from nsfdcli.spec.schema import Spec

    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    Terminal().verbatim(json.dumps(dialect | Spec.model_json_schema(), indent=1))
