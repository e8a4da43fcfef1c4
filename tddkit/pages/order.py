"""The order in which the front page and the README give the notebooks' results."""

from collections.abc import Mapping, Sequence

from tddkit.project import Notebook

OURS = "Our extension: "  # how the title of such a notebook begins


def leading_first(
    notebooks: Sequence[Notebook], records: Mapping[str, Mapping[str, object]]
) -> list[Notebook]:
    """The paper's pages and then ours; in each group, those with a `lead` headline come first.

    `records` is by the notebook's name, and lacks those that are not built.
    """

    def place(notebook: Notebook) -> tuple[bool, bool]:
        leads = records.get(notebook.name, {}).get("lead")
        return notebook.title.startswith(OURS), not leads

    return sorted(notebooks, key=place)
