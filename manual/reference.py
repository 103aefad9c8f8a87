"""`make reference` writes the JSON schema, and the generated parts of the pages in docs/reference.

Each page is edited by hand outside its marks `<!-- generated: ... -->` and `<!-- end -->`. What
lies between them comes from the declarations in the code, through one module for each page.
"""

import json
from pathlib import Path

from manual import commands_page, config_page, measurements_page, python_page
from manual.markdown import with_generated_parts
from rpscore._files import bundled
from rpscore.config.schema import ConfigKeys

_PAGES = {
    "config.md": config_page.parts,
    "measurements.md": measurements_page.parts,
    "commands.md": commands_page.parts,
    "python.md": python_page.parts,
}


def _json_schema() -> str:
    """Return the JSON schema of a config file, for editors. Defaults of None are left out."""
    schema = ConfigKeys.model_json_schema()
    for keys in (schema, schema["$defs"]["SweepKeys"]):
        for key in keys["properties"].values():
            if key.get("default", "") is None:
                del key["default"]
    return json.dumps(schema, indent=2, ensure_ascii=False) + "\n"


def generated() -> dict[Path, str]:
    """Return the up-to-date text of each file that is generated from the code, in whole or part."""
    files = {bundled("config", "schema.json"): _json_schema()}
    for name, parts in _PAGES.items():
        path = bundled("docs", "reference", name)
        files[path] = with_generated_parts(path.read_text("utf-8"), parts())
    return files


if __name__ == "__main__":
    for path, content in generated().items():
        path.write_text(content, "utf-8")
