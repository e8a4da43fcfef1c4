"""A notebook in which everything is too wide, as a reader's own may be."""

import nbformat
import numpy as np
import pandas as pd
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

NAME = "50_specimen"
SUM = " + ".join(f"x_{{{n}}}" for n in range(18))
ROW = "| " + " | ".join(["1234.5678"] * 10) + " |"
PROSE = rf"""# Specimen

A paragraph before two equations, with a long formula in its line: ${SUM}$.

$${SUM} \tag*{{(1)}}$$

<details><summary>The algebra</summary>

Derivation

$${SUM}$$

</details>

{ROW}
{"|---" * 10}|
{ROW}
"""
CODE = f"def total():\n    if True:\n        return {' + '.join(['1234'] * 20)}"
MATRIX = str(np.arange(27).reshape(3, 9) + 1000.5)
SENTENCE = "A sentence that is far too long for one line of a phone, and so must wrap."


def write_specimen(folder):
    table = pd.DataFrame([["12.34 ± 0.56"] * 10]).to_html(index=False, border=0)
    outputs = [
        new_output("display_data", {"text/html": table}),
        new_output("display_data", {"text/markdown": f"```python\n{CODE}\n```"}),
        new_output("stream", name="stdout", text="0.123456 " * 20),
        new_output("stream", name="stderr", text=f"/{'folder/' * 20}file.py: {SENTENCE}"),
        new_output("stream", name="stdout", text=f"{SENTENCE}\n{MATRIX}\n{SENTENCE}\n{np.eye(2)}"),
        new_output("display_data", {"text/html": f"<details><pre>{SENTENCE}</pre></details>"}),
    ]
    answer = new_output("stream", name="stdout", text=f"{SENTENCE} An okapi.")
    cells = [
        new_markdown_cell(PROSE),
        new_code_cell(CODE, outputs=outputs, metadata={"tags": ["show-code"]}),
        new_markdown_cell("### Answer\n\nA quagga.", metadata={"tags": ["solution"]}),
        new_code_cell("", outputs=[answer], metadata={"tags": ["solution"]}),
        new_code_cell("machinery = 1"),
    ]
    path = folder / f"{NAME}.ipynb"
    nbformat.write(new_notebook(cells=cells), path)
    return path
