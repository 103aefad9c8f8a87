"""Generates config/schema.json and the key tables of config/README.md: `make reference`."""

import json
import re
from pathlib import Path

from pydantic import BaseModel

from rpscore._files import bundled
from rpscore.sweep.schema import ConfigKeys, SweepKeys


def _table(keys: type[BaseModel]) -> str:
    lines = ["| key | default | meaning |", "| --- | --- | --- |"]
    for name, field in keys.model_fields.items():
        default = "required" if field.is_required() else "" if field.default is None else f"`{field.default}`".lower()
        lines.append(f"| `{name}` | {default} | {field.description} |")
    return "\n".join(lines)


def generated() -> dict[Path, str]:
    """What each file should hold."""
    schema = ConfigKeys.model_json_schema()
    for keys in (schema, schema["$defs"]["SweepKeys"]):
        for key in keys["properties"].values():
            if key.get("default", "") is None:
                del key["default"]
    page, tables = bundled("config", "README.md"), iter([_table(ConfigKeys), _table(SweepKeys)])
    text = re.sub(r"(?m)^\| key \| default.*(\n\|.*)*", lambda _: next(tables), page.read_text("utf-8"))
    return {page: text, bundled("config", "schema.json"): json.dumps(schema, indent=2, ensure_ascii=False) + "\n"}


if __name__ == "__main__":
    for path, content in generated().items():
        path.write_text(content, "utf-8")
