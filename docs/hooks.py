"""What MkDocs adds as it builds the site: the reference, the mathematics, and a search that needs no server."""

import html
import json
import re
from pathlib import Path

import typer.main
from latex2mathml.converter import convert
from mkdocs.plugins import event_priority

import feederwise as fw
from feederwise.cli import app

COMMANDS_MARK = "<!-- The site lists each command here, from its help. -->"
NAMES_MARK = "<!-- The site lists each public name here, from its docstring. -->"
SEARCH_SCRIPT = "assets/search-from-file.js"


def _command_reference() -> str:
    lines = []
    for name, command in typer.main.get_command(app).commands.items():
        lines += [f"## {name}", "", command.help, "", "```sh", command.epilog.removeprefix("Example: "), "```", ""]
        lines += ["| argument | meaning |", "| --- | --- |"]
        for parameter in command.params:
            spelling = "/".join(parameter.opts + parameter.secondary_opts)
            spelling = f"{spelling} {parameter.metavar or ''}".strip() if spelling[0] == "-" else spelling.upper()
            default = (
                "" if parameter.default is None or parameter.default is False else f"Default: {parameter.default}."
            )
            meaning = html.escape(parameter.help or "", quote=False).replace("*", r"\*")
            lines.append(f"| `{spelling}` | {meaning} {default} |")
        lines.append("")
    return "\n".join(lines)


def _python_reference() -> str:
    named = {name: getattr(fw, name) for name in fw.__all__ if name != "__version__"}
    sections = {"Functions": [], "Classes": []}
    for name, value in named.items():
        if name != value.__name__:
            sections["Functions"].append(f"### {name}\n\nThis is another name for `{value.__name__}`.")
        else:
            sections["Classes" if isinstance(value, type) else "Functions"].append(f"::: {value.__module__}.{name}")
    return "\n\n".join(f"## {title}\n\n" + "\n\n".join(entries) for title, entries in sections.items())


def _mathml(found: re.Match[str]) -> str:
    tag, latex = found[1], html.unescape(found[2])
    mathml = convert(latex, display="block" if tag == "div" else "inline")
    if "\\" in mathml:
        raise ValueError(f"this formula has a command that can't be turned into MathML: {latex}")
    return f'<{tag} class="formula">{mathml}</{tag}>'


@event_priority(-100)
def on_config(config):
    """Replaces the script that the offline plugin would fetch from a CDN with our own."""
    config.extra["polyfills"] = [SEARCH_SCRIPT]


def on_page_markdown(markdown, **_):
    for mark, reference in ((COMMANDS_MARK, _command_reference), (NAMES_MARK, _python_reference)):
        if mark in markdown:
            markdown = markdown.replace(mark, reference())
    return markdown


def on_page_content(content, page, config, **_):
    """Sets formulas as MathML, which browsers draw with no script, and links the pages that docstrings name."""

    def link(found: re.Match[str]) -> str:
        if not (Path(config.docs_dir) / f"{found[1]}.md").is_file():
            raise ValueError(f"{page.file.src_uri} names {found[0]}, which does not exist")
        return f'<a href="{found[1]}.html">{found[0]}</a>'

    content = re.sub(r"\bdocs/([\w-]+)\.md", link, content)
    return re.sub(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', _mathml, content, flags=re.DOTALL)


def on_post_build(config):
    """A page that is opened as a file may not start a worker from another file, but it may start one from text."""
    site = Path(config.site_dir)
    (worker,) = site.glob("assets/javascripts/workers/search.*.min.js")
    source = json.dumps(worker.read_text(encoding="utf-8").split("//# sourceMappingURL")[0])
    script = f"""if (location.protocol === "file:") {{
  window.Worker = class extends Worker {{
    constructor() {{
      super(URL.createObjectURL(new Blob([{source}], {{ type: "text/javascript" }})));
    }}
  }};
}}
"""
    (site / SEARCH_SCRIPT).write_text(script, encoding="utf-8")
