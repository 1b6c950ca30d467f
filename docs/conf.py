"""Sphinx settings for `make docs`.

The source folder is the repository, so a relative link means the same on the site as in a clone.
The pages are plain Markdown: what only Sphinx understands is added here, as they are read.
"""

import inspect
import re
import shutil
from importlib import metadata
from pathlib import Path

from docutils import nodes
from docutils.transforms import Transform
from pygments.lexers.special import TextLexer
from sphinx import addnodes

import ftlverify
from ftlverify.reference.systems.system_solution import SystemSolution, SystemWave
from ftlverify.solver.run import Monitor
from ftlverify.verification.harness.measures.orders import Convergence
from ftlverify.verification.harness.verdicts import Verdict

project = "ftlverify"
release = metadata.version(project)
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

root_doc = "README"
include_patterns = ["README.md", "docs/*.md"]
exclude_patterns = [".*", "build"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes only: a quote may belong to a Python string

html_theme = "furo"
html_title = f"{project} {release}"
html_copy_source = False
html_show_copyright = False

default_role = "code"
autodoc_typehints = "none"  # the docstrings give the types
autodoc_member_order = "groupwise"
napoleon_google_docstring = False
napoleon_use_rtype = False
# As plain lists, these sections do not define a second time the members that autodoc finds.
napoleon_custom_sections = [("Attributes", "params_style"), ("Methods", "params_style")]
toc_object_entries_show_parents = "hide"

# Users receive these from public functions, but never import them.
RESULT_TYPES = [Verdict, Convergence, Monitor, SystemSolution, SystemWave]
# The pages that say which attributes are public.
PYTHON_PAGES = ["grade", "manufactured", "problems", "references", "scheme", "solvers"]
# In api.md, a paragraph of nothing but names: `solve`, `Run`
NAME_LIST = re.compile(r"^`\w+`(?:,\s`\w+`)*$", re.MULTILINE)


def names_in_the_manual():
    """Return every word that the pages on the Python interface set as code."""
    folder = Path(__file__).parent
    text = "\n".join((folder / f"{page}.md").read_text(encoding="utf-8") for page in PYTHON_PAGES)
    return set(re.findall(r"\w+", " ".join(re.findall(r"`([^`\n]+)`", text))))


def public_members(cls):
    """Return the methods and properties of `cls` that have a docstring and that the manual names.

    The others serve the harness, and may change.
    """
    members = []
    for name in sorted(set(dir(cls)) & (names_in_the_manual() | {"__call__"})):
        member = getattr(cls, name)
        function = getattr(member, "fget", None) or getattr(member, "func", member)
        if inspect.isroutine(function) and inspect.getmodule(function) and inspect.getdoc(function):
            members.append(name)
    return members


def autodoc_block(module, name, target):
    """Return the directive for a function, or for a class with its public members."""
    if inspect.isclass(target):
        lines = [f".. autoclass:: {module}.{name}"]
        if members := public_members(target):
            lines.append(f"   :members: {', '.join(members)}")
    else:
        lines = [f".. autofunction:: {module}.{name}"]
    return "\n".join(["```{eval-rst}", *lines, "```\n"])


def api_reference(page):
    """Expand the lists of api.md. A public name that they omit gets a section at the end."""
    listed = re.findall(r"\w+", " ".join(NAME_LIST.findall(page)))
    if omitted := [f"`{name}`" for name in ftlverify.__all__ if name not in listed]:
        page += f"\n## Other names\n\n{', '.join(omitted)}\n"

    def expand(match):
        names = re.findall(r"\w+", match[0])
        return "\n".join(autodoc_block(project, name, getattr(ftlverify, name)) for name in names)

    results = [autodoc_block(cls.__module__, cls.__name__, cls) for cls in RESULT_TYPES]
    heading = "\n## Result types\n\nFunctions return these; they are not imported by name.\n"
    return "\n".join([NAME_LIST.sub(expand, page), heading, *results])


def table_of_contents(readme):
    """Return the sidebar's entries, in the order of the README's table of pages."""
    rows = re.findall(r"^\| \[([^]]+)\]\((docs/\w+)\.md\) \|", readme, re.MULTILINE)
    entries = [f"{title} <{page}>" for title, page in rows]
    return "\n".join(["\n```{toctree}", ":hidden:\n", *entries, "```\n"])


def add_directives(app, docname, source):
    if docname == root_doc:
        source[0] += table_of_contents(source[0])
    elif docname == "docs/api":
        source[0] = api_reference(source[0])


def hide_internal_constructors(app, what, name, target, options, signature, returns):
    """Show the arguments of a class only if its docstring explains them."""
    if signature and inspect.isclass(target) and "Parameters\n" not in (target.__doc__ or ""):
        return "", None
    return None


def hide_internal_paths(app, doctree):
    """Show a result type by its name alone, since its module is not public."""
    for prefix in list(doctree.findall(addnodes.desc_addname)):
        if prefix.astext() != f"{project}.":
            prefix.parent.remove(prefix)


class AbsoluteValues(Transform):
    """Keep |u| in a docstring as text. reStructuredText would look for a substitution named u."""

    default_priority = 200  # before substitutions are resolved

    def apply(self):
        for node in list(self.document.findall(nodes.substitution_reference)):
            node.replace_self(nodes.Text(f"|{node.astext()}|"))


def copy_front_page(app, exception):
    """Let a web server find the README as index.html."""
    if exception is None and app.builder.name == "html":
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.add_lexer("output", TextLexer)
    app.add_lexer("fortran", TextLexer)  # Fortran's lexer refuses the {cells} of an input deck
    app.add_transform(AbsoluteValues)
    app.connect("source-read", add_directives)
    app.connect("autodoc-process-signature", hide_internal_constructors)
    app.connect("doctree-read", hide_internal_paths)
    app.connect("build-finished", copy_front_page)
