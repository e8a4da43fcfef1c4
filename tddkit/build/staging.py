"""A clean copy of a notebook for papermill: this Python's metadata, and its pictures inside."""

import base64
import mimetypes
import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from nbformat import NotebookNode, v4

from tddkit.project import Notebook, read_cells

METADATA = {
    "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    "language_info": {"name": "python"},
}
CELLS = {"code": v4.new_code_cell, "markdown": v4.new_markdown_cell, "raw": v4.new_raw_cell}
PICTURE = re.compile(
    r"(?P<code>(`+).+?\2|<!--.*?-->)"
    r"|(?P<open>!\[[^\]]*\]\(\s*)(?P<link><[^>]+>|[^)\"]+?)(?=\s*[)\"])"
    r"|(?P<tag><img\b[^>]*?\bsrc\s*=\s*)(?P<src>\"[^\"]+\"|'[^']+'|[^\s>]+)"
    r"|(?P<label>^\[[^\]]+\]:\s*)(?P<target>\S+\.(?:png|jpe?g|gif|svg|webp))(?!\S)",
    re.DOTALL | re.IGNORECASE | re.MULTILINE,
)


def clean_copy(notebook: Notebook) -> NotebookNode:
    """The notebook's cells, with none of an editor's metadata."""
    cells = []
    for place, cell in enumerate(read_cells(notebook.source)):
        tags = [tag for tag in dict.fromkeys(cell["tags"]) if tag != "parameters"]
        if "injected-parameters" in tags:  # of an earlier run; papermill would inject there
            continue
        made = CELLS.get(cell["kind"], v4.new_raw_cell)(cell["text"], id=f"cell-{place}")
        if place == notebook.parameters_cell:
            tags.append("parameters")
        made.metadata["tags"] = tags
        if cell["kind"] == "markdown" and cell["attachments"]:
            made["attachments"] = cell["attachments"]
        cells.append(made)
    return v4.new_notebook(cells=cells, metadata=METADATA)


def cell_number(cell: NotebookNode) -> int | None:
    """A copied cell's place in the user's notebook, from 1; None for one that papermill added."""
    found = re.fullmatch(r"cell-(\d+)", cell.get("id", ""))
    return int(found[1]) + 1 if found else None


def embed_pictures(notebook: Notebook, executed: NotebookNode) -> list[str]:
    """Put the prose's pictures inside it, and list their files. The run may have drawn some."""
    pictures: list[str] = []
    for cell in executed.cells:
        if cell.cell_type == "markdown":
            cell.source = _with_pictures(
                notebook, cell.source, cell.pop("attachments", {}), pictures
            )
    return pictures


def _with_pictures(notebook: Notebook, text: str, attached: Any, pictures: list[str]) -> str:
    def embed(found: re.Match[str]) -> str:
        link = (found["link"] or found["src"] or found["target"] or "").strip("<>\"'")
        if found["code"] or re.match(r"(https?:)?//|data:", link):
            return found[0]
        name = unquote(link.removeprefix("attachment:"))
        path = os.path.normpath(notebook.source.parent / name)
        if name in attached:
            kind, content = next(iter(attached[name].items()))
            content = "".join("".join(content).split())
        elif os.path.isfile(path):
            pictures.append(path)
            kind = mimetypes.guess_type(path)[0]
            content = base64.b64encode(Path(path).read_bytes()).decode()
        else:
            raise ValueError(f"{notebook.source}: it shows the picture {link}, which is missing")
        address = f"data:{kind};base64,{content}"
        return (
            f'{found["tag"]}"{address}"'
            if found["tag"]
            else (found["open"] or found["label"]) + address
        )

    return PICTURE.sub(embed, text)
