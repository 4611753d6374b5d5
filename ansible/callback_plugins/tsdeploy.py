"""Prints each task's result as one line of JSON, for tsdeploy to read."""

import json

from ansible.parsing.ajson import AnsibleJSONEncoder
from ansible.plugins.callback import CallbackBase


class CallbackModule(CallbackBase):
    CALLBACK_VERSION = 2.0
    CALLBACK_TYPE = "stdout"
    CALLBACK_NAME = "tsdeploy"

    def _report(self, outcome, **flags):
        result = dict(outcome._result, **flags)
        # The invocation repeats the arguments, which may be secret.
        kept = {key: value for key, value in result.items() if not key.startswith("_ansible") and key != "invocation"}
        line = json.dumps({"task": int(outcome._task.name), "result": kept}, cls=AnsibleJSONEncoder)
        self._display.display("tsdeploy-result " + line)

    def v2_runner_on_ok(self, result):
        self._report(result, failed=False)

    def v2_runner_on_skipped(self, result):
        self._report(result, skipped=True)

    def v2_runner_on_failed(self, result, ignore_errors=False):
        self._report(result, failed=True)

    def v2_runner_on_unreachable(self, result):
        self._report(result, failed=True)
