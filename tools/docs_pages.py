"""Gives MkDocs the pages that are not files in docs/: the README, the credits, and the two references.

The references come from the options' declarations and the API's docstrings, and are not committed. A hand-written page
must therefore not link to a part of them, or that link would be dead on a git host.
"""

import html
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))  # The manual describes this checkout, whichever copy is installed.

import hmmer_mpi  # noqa: E402
from hmmer_mpi.options.catalog import TASKS, declaration  # noqa: E402
from hmmer_mpi.options.option import Option  # noqa: E402
from hmmer_mpi.options.program import Menu, Program  # noqa: E402

# The site's name for each file outside docs/ that a page may link to.
OUTSIDE_PAGES = {"README.md": "index.md", "examples/README.md": "examples.md", "NOTICE": "credits.md"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {page: (ROOT / source).read_text() for source, page in OUTSIDE_PAGES.items()}
    pages["credits.md"] = f"# Credits\n\n```text\n{pages['credits.md']}```\n"
    pages["api-reference.md"] = "# API reference\n" + "".join(f"\n::: hmmer_mpi.{name}\n" for name in hmmer_mpi.__all__)
    for name, text in pages.items():
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri == "options.md":
        return markdown + "\n".join(option_reference())
    source = next((source for source, name in OUTSIDE_PAGES.items() if name == page.file.src_uri), None)
    folder = (ROOT / source).parent if source else ROOT / "docs"
    return re.sub(r"(?<=\]\()[\w./-]+(?=[#)])", lambda link: site_path(folder, link[0]), markdown)


def site_path(folder: Path, link: str) -> str:
    """Turn a link that works from `folder` on a git host into one that works on the site."""
    path = (folder / link).resolve().relative_to(ROOT).as_posix()
    if path not in OUTSIDE_PAGES and not (ROOT / path).is_file():
        return f"not-in-the-repository/{path}"  # MkDocs reports it, even if the site has a generated page of that name.
    return OUTSIDE_PAGES.get(path, path.removeprefix("docs/"))


def option_reference() -> Iterator[str]:
    """Yield the lines that describe every program, in the order of `hmmer-mpi -h`."""
    for task, names in TASKS.items():
        yield f"\n## {task}\n"
        for declared in map(declaration, names):
            for program in declared.actions.values() if isinstance(declared, Menu) else [declared]:
                yield from program_section(program)


def program_section(program: Program) -> Iterator[str]:
    yield f"\n### {program.title}\n"
    yield f"{escaped(program.purpose[0].upper() + program.purpose[1:])}.\n"
    yield f"    hmmer-mpi {program.title} {program.usage}\n"
    sections = [("Arguments", program.arguments), *((group.title, group.options) for group in program.groups)]
    for title, options in sections:
        if options:
            yield f"\n**{escaped(title)}**\n"
            yield from map(option_line, options)
    yield from (f"\n{paragraph}" for paragraph in program.note_paragraphs)


def option_line(option: Option) -> str:
    line = f"- `{option.name if option.is_argument else option.usage}`: {escaped(option.help)}."
    if option.default is not None:
        line += f" The default is `{option.default}`."
    if option.requires:
        line += f" It needs {', '.join(f'`{name}`' for name in option.requires)}."
    return line


def escaped(text: str) -> str:
    """Keep a help text from being read as HTML or Markdown."""
    return re.sub(r"([*_\[\]])", r"\\\1", html.escape(text, quote=False))
