"""Evaluates templates with the real Ansible. It runs inside a sandbox host, with a JSON list of jobs on standard input.

A job has `folders` to find files in, `vars` (the paths of YAML files), and either `file` (a template's path) or
`string` (as in YAML). `text` is written to that path first.
With `invent`, a variable that turns out undefined is given a value, and the answer lists those.
"""

import json
import os
import re
import sys
import warnings

from ansible.parsing.dataloader import DataLoader
from ansible.playbook.task import Task
from ansible._internal._task import TaskContext
from ansible.plugins.loader import init_plugin_loader
from ansible.template import Templar, trust_as_template

warnings.simplefilter("ignore")
init_plugin_loader()


def evaluate(job, variables, loader):
    templar = Templar(loader=loader, variables=variables)
    if "string" in job:
        return json.loads(templar.template(trust_as_template("{{ [subject] | to_json }}")))[0]
    # The lookup renders a file exactly as the module `template` does.
    value = templar.template(trust_as_template("{{ lookup('ansible.builtin.template', subject) }}"))
    return "" if value is None else str(value)


def invent(name, text):
    """A value that suits the way in which the template uses the name."""
    word = r"(?<![\w.])" + re.escape(name)
    if re.search(word + r"\s*(\.(items|keys|values)\(|\|\s*(dict2items|dictsort|combine))", text):
        return {"b key": "one", "a": 2}
    if re.search(r"\bin\s+" + word + r"\b(?![.\[])|" + word + r"\s*\|\s*(join|map|select|first|sort)", text):
        return ["first", "Second item"]
    keys = re.findall(word + r"(?:\.(\w+)\b(?!\()|\[['\"](\w+)['\"]\])", text)
    return {a or b: "%s-%s" % (name, a or b) for a, b in keys} if keys else name.replace("_", "-")


def answer(job):
    loader = DataLoader()
    loader.set_basedir(job["folders"][-1])
    variables = {"ansible_search_path": list(job["folders"]), "ansible_managed": "Ansible managed"}
    invented = {}
    if "text" in job:
        with open(job["file"], "w") as target:
            target.write(job["text"])
    try:
        for path in job["vars"]:
            variables.update(loader.load_from_file(path, trusted_as_template=True) or {})
    except Exception as error:
        return {"error": str(error)}
    variables["subject"] = trust_as_template(job["string"]) if "string" in job else job["file"]
    while True:
        try:
            with TaskContext(Task()):
                return {"value": evaluate(job, dict(variables, ansible_search_path=list(job["folders"]), **invented), loader), "invented": invented}
        except Exception as error:
            missing = re.search(r"'(\w+)' is undefined", str(error))
            if not (job.get("invent") and missing) or missing[1] in invented or missing[1] in variables:
                return {"error": str(error)}
            with open(job["file"], errors="replace") as source:
                invented[missing[1]] = invent(missing[1], source.read())


jobs = json.load(sys.stdin)
out, sys.stdout = os.fdopen(os.dup(1), "w"), sys.stderr
json.dump([answer(job) for job in jobs], out)
out.close()
